"""Rates, passage times and transport, against reference values, closed forms and samples."""

import numpy as np
import pytest
from scipy import integrate, special

from tests.support import STANDARD_ERRORS
from weakerror import AccuracyWarning, SpecError, kinetics, resume
from weakerror.engine.studies.kinetics.operators import mean_overshoot

WELL = {"potential": "double-well", "beta": 3, "start": -1, "target": 0, "h": 0.02}
TILTED = {"potential": "cos(x) - 0.8x", "periodic": True, "h": 0.16}
ROOM = {"potential": "0 x", "domain": (0, 2), "boundary": "reflect", "start": 0.25, "target": 1.5}


@pytest.mark.parametrize(
    ("settings", "quantity", "exact", "errors"),
    [
        (WELL, "relaxation_rate", 0.0806199, [2.77897e-2, 2.83634e-4, -2.88996e-2]),
        (WELL, "passage_time", 12.69835, [0.145018, 0.177510, 0.304926]),
        ({"h": 0.16}, "effective_diffusion", 0.62386036, [5.03495e-3, -2.32907e-3, -3.62131e-2]),
        (TILTED, "velocity", 0.58881979, [1.83828e-3, -1.58395e-3, -2.39956e-2]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_reference_values(settings, quantity, exact, errors):
    result = kinetics(**settings)
    assert result.exact[quantity] == pytest.approx(exact, rel=1e-6)
    assert [getattr(e, f"{quantity}_error") for e in result] == pytest.approx(errors, rel=1e-5)
    assert all(entry.converged for entry in result)


def test_the_shift():
    assert mean_overshoot(0, False) == pytest.approx(
        -special.zeta(0.5) / np.sqrt(2 * np.pi), abs=5e-5
    )
    assert mean_overshoot(0.5, False) == pytest.approx(0.889, abs=5e-4)
    errors = [entry.passage_time_error for entry in kinetics(**WELL, crossing="shift")]
    # The last reference was found with that constant to three digits.
    assert errors == pytest.approx([-3.30e-2, -4.3e-4, 1.98e-2], rel=1e-2)


@pytest.mark.parametrize("h", [0.1, 1.6])
def test_rates_in_a_harmonic_well(h):
    """At the larger step the slowest modes alternate in sign."""
    define = "theta: x_next = x + h*(a(x) + a(x_next))/2 + w"
    result = kinetics(potential="harmonic", h=h, define=define)
    factors = [1 - h, 1 - h + h**2 / 2, 1 - h, (1 - h / 2) / (1 + h / 2)]
    assert result.exact["relaxation_rate"] == pytest.approx(1, rel=1e-9)
    rates = [entry.relaxation_rate for entry in result]
    assert rates == pytest.approx(-np.log(np.abs(factors)) / h, rel=1e-5)


def test_free_motion_between_walls():
    result = kinetics(**ROOM, diffusion=0.3, h=0.01, scheme="euler", crossing="bridge")
    assert result.exact["relaxation_rate"] == pytest.approx(0.3 * (np.pi / 2) ** 2, rel=1e-9)
    assert result.exact["passage_time"] == pytest.approx((1.5**2 - 0.25**2) / 0.6, rel=1e-9)
    # The bridge is then exact, but the arrival is timed at the end of its step.
    assert result["euler"].passage_time == pytest.approx(
        result.exact["passage_time"] + 0.005, rel=1e-6
    )
    assert result["euler"].relaxation_rate_error == pytest.approx(0, abs=1e-6)


def test_a_barrier_of_twenty_kt():
    cosine = kinetics(beta=10, h=[0.02, 0.04], scheme="heun")
    assert cosine.exact["effective_diffusion"] == pytest.approx(0.1 / special.i0(10) ** 2, rel=1e-9)
    well = kinetics(**WELL | {"beta": 20, "h": [0.002, 0.004]}, scheme="heun", crossing="bridge")
    assert well.exact["relaxation_rate"] * well.exact["passage_time"] == pytest.approx(1, rel=1e-6)
    slopes = cosine.slopes["heun"].effective_diffusion, well.slopes["heun"].relaxation_rate
    assert slopes == pytest.approx((2, 2), abs=0.1)
    assert all(entry.converged for entry in (*cosine, *well))


def test_a_d_that_varies_and_a_constant_force():
    result = kinetics(potential="0 x", periodic=True, diffusion="1 + sin(x)/2", h=0.02)
    assert result.exact["effective_diffusion"] == pytest.approx(np.sqrt(0.75), rel=1e-9)
    assert all(abs(entry.effective_diffusion_error) < 0.01 for entry in result)
    drifting = kinetics(potential="-2x", periodic=True, h=0.1, start=1, target=(0, 3), scheme="lm")
    assert (drifting["lm"].velocity, drifting["lm"].effective_diffusion) == pytest.approx((2, 1))
    assert drifting.exact["passage_time"] == pytest.approx(
        (3 * np.expm1(-2) / np.expm1(-6) - 1) / 2
    )


@pytest.mark.parametrize(
    ("settings", "order"),
    [
        ({"scheme": "euler,lm"}, 0.5),
        ({"scheme": "euler", "crossing": "bridge"}, 1),
        ({"scheme": "euler,lm", "crossing": "shift"}, 1),
        ({"scheme": "euler,lm", "crossing": "shift", "increments": "uniform"}, 1),
        ({"scheme": "euler,lm", "crossing": "shift", "diffusion": "exp(x/4)"}, 1),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
def test_the_corrections_remove_the_term_in_root_h(settings, order):
    passage = {"potential": "x^2/2", "beta": 4, "start": 0, "target": 0.8, "h": [0.002, 0.004]}
    for slopes in kinetics(**passage | settings).slopes.values():
        assert slopes.passage_time == pytest.approx(order, abs=0.12)


def standard_errors(entry, name, truth):
    value = getattr(entry, name)
    return abs(value - truth) / ((getattr(entry, f"{name}_high") - value) / 2)


SAMPLED = {
    "well": WELL | {"scheme": "euler,heun,lm,mala"},
    "bridge": ROOM
    | {"h": 0.05, "scheme": "euler,tamed", "crossing": "bridge", "diffusion": "1 + x"},
    "shift": WELL | {"crossing": "shift", "increments": "uniform", "start": "normal:-1,0.1"},
    "circle": TILTED | {"diffusion": "1 + sin(x)/2", "target": 0, "h": 0.3},
    "two noises": {"h": 0.3, "target": (2, 5), "scheme": "mine", "define": "x + h*a(x + z) + w"},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
@pytest.mark.parametrize("case", SAMPLED)
def test_samples_land_on_the_exact_values_and_not_on_the_sdes(case):
    exact = kinetics(**SAMPLED[case])
    sampled, apart = kinetics(**SAMPLED[case], method="sample", paths=2e5, horizon=2e5), []
    for name in ("passage_time", "effective_diffusion", "velocity"):
        for law, found in (
            zip(exact, sampled, strict=True) if np.isfinite(exact.exact[name]) else ()
        ):
            assert standard_errors(found, name, getattr(law, name)) < STANDARD_ERRORS
            apart.append(standard_errors(found, name, exact.exact[name]))
    assert max(apart) > STANDARD_ERRORS


def test_paths_that_have_not_arrived_make_the_time_a_lower_bound():
    with pytest.warns(AccuracyWarning, match="had not arrived by the horizon of 10"):
        entry = kinetics(**WELL, scheme="lm", method="sample", paths=2000, horizon=10)["lm"]
    assert 0.4 < entry.unfinished / entry.paths < 0.7
    assert entry.passage_time_low < entry.passage_time < 10 < entry.passage_time_high == np.inf


@pytest.mark.parametrize(
    ("settings", "amount"),
    [(WELL | {"h": 0.04}, "paths"), (TILTED, "horizon")],
    ids=["paths", "time"],
)
def test_a_resumed_run_equals_a_whole_one_on_other_workers(settings, amount, tmp_path):
    settings = settings | {"method": "sample", "scheme": "lm"}
    kinetics(**settings, **{amount: 4000}, out=tmp_path / "run", workers=1)
    resumed, whole = (
        resume(tmp_path / "run", **{amount: 9000}),
        kinetics(**settings, **{amount: 9000}),
    )
    assert resumed.to_dataframe().equals(whole.to_dataframe())


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (WELL | {"start": 0}, "at or beyond the target"),
        (WELL | {"start": 1, "target": (-2, 0)}, "at or beyond the target"),
        (WELL | {"start": "normal:-0.2,0.3"}, "part of it lies"),
        (WELL | {"target": 4}, "cannot reach it: the way to 4 leads over 30 kT"),
        (ROOM | {"target": 2.5}, "cannot reach it: 2.5 is beyond a wall"),
        (WELL | {"crossing": "bridge"}, "does not suit lm, as its pending noise"),
        (WELL | {"crossing": "bridge", "scheme": "euler", "increments": "uniform"}, "uniform"),
        (WELL | {"crossing": "shift", "start": -0.05}, "shifted target of euler would pass"),
        ({"crossing": "shift"}, "give a target"),
        (WELL | {"beta": 20, "method": "sample"}, "too rare to sample.*method exact"),
        ({"beta": 10, "method": "sample"}, "too slow to sample.*method exact"),
        ({"potential": "harmonic", "method": "sample"}, "rate is not sampled"),
        ({"potential": "muller-brown"}, "one dimension"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(settings, words):
    with pytest.raises(SpecError, match=words):
        kinetics(**settings)


def test_an_unstable_step_gets_no_numbers():
    result = kinetics(**WELL | {"h": 0.3, "beta": 1}, scheme="euler")
    assert np.isnan(result["euler"].relaxation_rate)
    assert not result["euler"].stable
    assert "Unstable" in result.notes[0]


def test_a_start_a_thousand_kt_up():
    result = kinetics(potential="x^2/2", start=60, target=0, h=0.05, scheme="heun")
    # For the Ornstein-Uhlenbeck process, T′(x) = √(π/2) erfcx(x/√2).
    slope = integrate.quad(lambda x: special.erfcx(x / np.sqrt(2)), 0, 60, epsabs=1e-12)[0]
    assert result.exact["passage_time"] == pytest.approx(np.sqrt(np.pi / 2) * slope, rel=1e-8)
    assert result.exact["relaxation_rate"] == pytest.approx(1, rel=1e-9)


def test_a_rate_that_is_set_by_the_tails_is_flagged():
    with pytest.warns(AccuracyWarning) as caught:
        result = kinetics(potential="abs(x)", start=1, target=0, h=0.05, scheme="euler")
    assert any("own relaxation rate has not converged" in str(each.message) for each in caught)
    assert result.exact["relaxation_rate"] == pytest.approx(0.25, rel=0.02)
    assert result.exact["passage_time"] == pytest.approx(1, rel=1e-7)


def test_a_pair_potential_between_its_core_and_a_wall():
    def weight(x):
        return np.exp(-4 * (x**-12 - x**-6))

    pair = {"potential": "4(x^-12 - x^-6)", "domain": (0.8, 3), "boundary": "open,reflect"}
    result = kinetics(**pair, start=1.12, target=2, h=1e-4, scheme="heun")
    time = integrate.quad(lambda y: integrate.quad(weight, 0.5, y)[0] / weight(y), 1.12, 2)[0]
    assert result.exact["passage_time"] == pytest.approx(time, rel=1e-6)


def test_no_order_is_fitted_across_a_change_of_sign():
    result = kinetics(**WELL | {"h": [0.01, 0.02]}, scheme="heun,lm")
    assert (
        result["heun", 0.01].relaxation_rate_error < 0 < result["heun", 0.02].relaxation_rate_error
    )
    assert np.isnan(result.slopes["heun"].relaxation_rate)
    assert "changes sign" in result.slopes["heun"].remarks["relaxation_rate"]
    assert result.slopes["lm"].relaxation_rate == pytest.approx(1, abs=0.05)


def test_a_passage_beyond_a_tables_rows_is_said_to_rest_on_the_continuation():
    x = np.linspace(-1.5, 1.5, 61)
    settings = {"potential": (x, x**2), "boundary": "open", "start": 0, "scheme": "euler", "h": 0.1}
    assert not any("The passage runs" in note for note in kinetics(**settings, target=1).notes)
    with pytest.warns(UserWarning, match="The passage runs beyond the table's rows"):
        kinetics(**settings, target=1.8)
    with pytest.raises(SpecError, match="beyond the table's rows is our continuation"):
        kinetics(**settings, target=20)
