import pickle

import holoviews as hv
import numpy as np
import pytest

from weakerror.app import plot
from weakerror.engine import SpecError, coefficient, define_scheme, stationary, transient
from weakerror.engine.exact.grid import Grid

SAMPLED = {"method": "sample", "horizon": 0.96, "paths": 1e5}


def curves(overlay):
    hv.render(overlay)
    return [curve.dimension_values(1) for curve in overlay.traverse(specs=[hv.Curve])]


def test_the_plot_holds_the_results_own_numbers():
    own = define_scheme(
        "mine", lambda x, force, h, increment: x + h * force(x + increment / 3) + increment
    )
    result = transient(scheme=[own, "lm"], horizon=2)
    for measure in ("l2", "kl"):
        drawn = [line for line in curves(plot(result, measure=measure)) if line.size == 12]
        for entry in result:
            assert any(np.allclose(line, getattr(entry, measure), atol=0) for line in drawn)


@pytest.mark.parametrize(
    ("study", "settings", "view"),
    [
        (transient, SAMPLED, "error"),
        (transient, SAMPLED | {"h": [0.16, 0.32]}, "order"),
        (coefficient, SAMPLED, "error"),
        (transient, SAMPLED | {"potential": "curved-channel"}, "error"),
        (stationary, {"h": [0.4, 0.8], "method": "sample", "horizon": 1e4}, "error"),
        (stationary, {"h": [0.4, 0.8], "method": "sample", "horizon": 1e4}, "cost"),
        (stationary, {"potential": "curved-channel", "h": [0.01, 0.02], "horizon": 1e3}, "error"),
    ],
)
def test_every_view_renders_with_its_samples(study, settings, view):
    overlay = plot(study(**settings), view)
    assert curves(overlay)
    assert len(overlay.traverse(specs=[hv.Points])[0]) >= 6


def test_a_view_that_does_not_apply_is_refused():
    with pytest.raises(SpecError, match="choose from error, order"):
        plot(transient(horizon=1), "cost")
    with pytest.raises(SpecError, match="two or more step sizes"):
        plot(transient(horizon=1), "order")


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        (transient, SAMPLED | {"h": [0.16, 0.32]}),
        (coefficient, SAMPLED | {"times": [0.5]}),
        (stationary, {"h": [0.4, 0.8], "method": "sample", "horizon": 1e3}),
    ],
)
def test_a_plot_solves_nothing_and_a_pickled_result_draws_the_same(monkeypatch, study, settings):
    result = study(**settings)
    # Every exact solve builds grids.
    monkeypatch.setattr(Grid, "__init__", lambda *_, **__: pytest.fail("it solved again"))
    drawn, again = (curves(plot(each)) for each in (result, pickle.loads(pickle.dumps(result))))
    assert len(drawn) >= 6
    np.testing.assert_equal(drawn, again)
