"""Results and errors must cross to another process, as in a sweep on a multiprocessing.Pool."""

import copy
import multiprocessing
import pickle
from pathlib import Path

import numpy as np
import pytest

from weakerror import engine
from weakerror.app.studies.catalogue import report_of
from weakerror.engine.model.formulas.tokens import FormulaError
from weakerror.engine.results.json_output import document
from weakerror.engine.running.streams import DamagedState
from weakerror.engine.schemes.series.polynomials import NoSeries
from weakerror.engine.studies.catalogue import STUDIES

X = np.linspace(-4, 4, 21)
TYPED = {"potential": "x^2/2 + cos(x)/2", "bins": 4}
SHORT = {"h": [0.1, 0.2], "horizon": 0.2, "scheme": "euler"}
OWN = engine.define_scheme("own", lambda x, force, h, increment: x + h * force(x) + increment)
CASES = [
    ("transient", TYPED | SHORT | {"method": "sample", "paths": 100}),
    ("coefficient", TYPED | SHORT | {"observable": "tanh(x)"}),
    ("stationary", {"potential": (X, X**2), "h": 0.1, "scheme": "euler"}),
    ("stationary", {"h": 0.2, "scheme": [OWN, "mine"], "define": "x_next = x + h*a(x) + w"}),
    ("inertia", TYPED | {"h": 0.5, "scheme": "BAOAB", "gammas": 1}),
    ("scheme", {"step": "x_next = x + h*a(x) + w", "h": 0.2, "horizon": 0.4, "bins": 4}),
    ("kinetics", TYPED | {"h": 0.1, "scheme": "euler", "start": 0, "target": 1}),
    ("advise", {"force": "lattice", "scheme": "lm", "horizon": 3, "replicas": 4}),
    ("particles", {"particles": 8, "box": 3, "h": 0.002, "equilibration": 0.1, "horizon": 0.1}),
]


def copies(original):
    return pickle.loads(pickle.dumps(original)), copy.deepcopy(original)


def plotted(result):
    charts = report_of(result._snapshot).views(result._snapshot, "l2").charts
    return {name: chart().drawing.tables for name, chart in charts.items()}


def test_every_study_has_a_case():
    assert {name for name, _ in CASES} == STUDIES.keys()


@pytest.mark.parametrize(("study", "settings"), CASES)
def test_a_copied_result_has_the_same_numbers_and_plots(study, settings):
    result = getattr(engine, study)(**settings)
    for copied in copies(result):
        assert (type(copied), document(copied)) == (type(result), document(result))
        np.testing.assert_equal(plotted(copied), plotted(result))


@pytest.mark.parametrize(
    "error",
    [
        engine.SpecError("h", "too large."),
        engine.FileError(Path("a.run"), "damaged."),
        FormulaError("unexpected.", "x + )", 4),
        *(kind("why") for kind in (DamagedState, NoSeries)),
    ],
    ids=lambda error: type(error).__name__,
)
def test_a_copied_error_says_the_same(error):
    error.add_note("It was saved.")
    for copied in copies(error):
        assert (type(copied), str(copied), vars(copied)) == (type(error), str(error), vars(error))


def test_a_pool_of_processes_hands_back_a_result_and_a_refusal():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        good = pool.apply_async(engine.transient, kwds=TYPED | SHORT)
        bad = pool.apply_async(engine.transient, kwds={"h": -1})
        np.testing.assert_equal(plotted(good.get(90)), plotted(engine.transient(**TYPED | SHORT)))
        with pytest.raises(engine.SpecError, match="h: "):
            bad.get(30)
