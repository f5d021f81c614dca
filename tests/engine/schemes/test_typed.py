"""Typed steps: what is refused, and that the rest works wherever a built-in scheme does."""

import pickle
import xml.etree.ElementTree as xml

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import ndtr

from tests.support import SIGNIFICANCE, STANDARD_ERRORS, chi_square_p, exact_curve
from weakerror.engine import SpecError, particles, resume, stationary, transient
from weakerror.engine.exact.chain import Chain
from weakerror.engine.exact.grid import Grid
from weakerror.engine.exact.transfer import readouts
from weakerror.engine.interface.batch import Job
from weakerror.engine.model.formulas.steps import read_step
from weakerror.engine.model.formulas.steps.markup import stages_of
from weakerror.engine.model.formulas.tokens import FormulaError
from weakerror.engine.running.work import Purpose
from weakerror.engine.schemes import SCHEMES, implicit
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.own import typed_schemes
from weakerror.engine.storage.spec_files import open_spec, spec_text
from weakerror.engine.studies.catalogue import STUDIES
from weakerror.engine.studies.transient.array_rqmc import run_batch
from weakerror.engine.studies.transient.chunks import run_chunk
from weakerror.engine.studies.transient.spec import TransientSpec

IMPLICIT = EXAMPLES["implicit-euler"].text
# Most of its noise is the second, so that a fault in that shows.
TWO_NOISES = "y = x + z; x_next = x + h*a(y) + (3*w + 4*z)/5"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x + dt*a(x) + w", "x + ▸dt*a(x) + w”: “dt” has no meaning in a step. Write h"),
        ("x + h*f(x) + w", "▸f(x) + w”: “f” is no known function. Write the force as a"),
        ("x + h*a + w", "the force needs a position"),
        ("x + h*a(h) + w", "the force needs a position"),
        ("x + h*a'(x) + w", "can take only the force"),
        ("x + h*a(y) + w", "define it on an earlier line"),
        ("y = x + h*a(y); x_next = y + w", "only x_next may be on both sides"),
        ("y = x + w; x_next = x + w", "never used"),
        ("x_{n+1} = x + w", "the last stage must give x_next"),
        ("h = 2; x + w", "already has a meaning"),
        ("x + h*a(x + w_next) + w", "can only be added to x_next"),
        ("x + w + h*w_next", "can only be added to x_next"),
        ("x + w + sign(w_next)", "can only be added to x_next"),
        ("x + h*a(x_next) + (w + w_next)/2", "an implicit step cannot hold"),
        ("c = 0; x + w/c", "undefined"),
        ("x + hw", "one name or several"),
        ("x + __import__('os')", "cannot be read"),
        ("x + w" + " + 0" * 100, "the limit is 400"),
        ("b = 1;" * 12 + "x + w", "the limit is 12"),
        ("x" + "".join(f" + a(x + {n}w)" for n in range(9)), "the limit is 8"),
        ("x + (b + c + d + f + g)*w", "the limit is 4"),
        ("lm: x + w", "already stands for lm"),
        ("<b>: x + w", "cannot be a name"),
    ],
)
def test_a_mistake_is_pointed_at_with_its_remedy(text, words):
    with pytest.raises(SpecError) as refusal:
        TransientSpec.read(define=text)
    assert refusal.value.field == "define"
    assert words in refusal.value.reason


PIECES = ["x", "h", "w", "z", "ξ", "a(x)", "a(x + w)", "V'(x_next)", "w_next", "c", "2", "0", "σ"]
FORMS = ["{} + {}", "{} - {}", "({})*({})", "({})/({})", "sqrt({})*({})", "a({} + {})", "({})^({})"]
EXPRESSIONS = st.recursive(
    st.sampled_from(PIECES),
    lambda inner: st.builds(str.format, st.sampled_from([*FORMS, "{}'<{}"]), inner, inner),
    max_leaves=6,
)


@settings(max_examples=150)
@given(EXPRESSIONS, EXPRESSIONS)
def test_any_text_is_refused_or_has_a_verdict_and_a_step(stage, rest):
    text = f"y = {stage}; x_next = x + h*y + {rest}"
    try:
        (own,) = typed_schemes({"mine": text}, {"c": 0.5})
    except SpecError:
        return
    assert own.derivation.reason.endswith(".")
    x = np.linspace(-1, 1, 3)
    assert own.move(x, np.sin, own.constants(0.1, 1), [x, x], implicit.solve).shape == x.shape
    assert all(xml.fromstring(f"<math>{each}</math>") is not None for each in stages_of(text))


@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() & SCHEMES.keys()))
def test_a_built_ins_text_is_its_step(name):
    spec = TransientSpec.read(define=EXAMPLES[name].text)
    x, increment = np.random.default_rng(0).normal(size=(2, 9))
    ours, theirs = (spec.problem.step_map(spec.scheme_named(n), 0.3) for n in (name, "mine"))
    assert_allclose(theirs(x, increment), ours(x, increment), rtol=1e-13)
    assert spec.scheme_named("mine").lookahead == SCHEMES[name].lookahead
    with pytest.raises(FormulaError):
        read_step(EXAMPLES[name].text + " +")


@pytest.mark.parametrize("force", [lambda y: -1e5 * y, lambda y: -(y**3), lambda y: -np.sinh(y)])
def test_the_implicit_solve_holds_for_stiff_forces_and_far_starts(force):
    x = np.array([-40, -3, 0, 1e-9, 0.5, 30])
    y = implicit.solve(lambda y: x + force(y), x)
    assert_allclose(y - force(y), x, rtol=1e-7, atol=1e-12)
    coupled = np.array([[40, 30], [30, 25]])
    y = implicit.solve(lambda y: x.reshape(2, 3) - coupled @ y, x.reshape(2, 3), axes=2)
    assert_allclose(y, np.linalg.solve(np.eye(2) + coupled, x.reshape(2, 3)), atol=1e-6)


@pytest.mark.parametrize("text", [TWO_NOISES, IMPLICIT, "x + h*a(x) + 0.8*w + 0.2*w_next"])
def test_both_short_kernels_sample_the_exact_law(text):
    spec = TransientSpec.read(define=text, h=0.4, horizon=0.8, start="point:2")
    right, wrong = (exact_curve(spec, name).probabilities[-1] for name in ("mine", "euler"))
    # A quasi-random batch has less noise than this allows for.
    for tally in (run(spec, ("mine", 0.4), 0, 121393) for run in (run_chunk, run_batch)):
        assert chi_square_p(tally.bins[-1], right, tally.paths) > SIGNIFICANCE
        assert chi_square_p(tally.bins[-1], wrong, tally.paths) < SIGNIFICANCE


@pytest.mark.parametrize(
    ("text", "variance"), [(IMPLICIT, 1 / 1.25), (TWO_NOISES, (0.36 + 0.09) / 0.75)]
)
def test_long_runs_and_the_plane_have_the_harmonic_variance(text, variance):
    edges = {"domain": "-1,1", "bins": 2, "define": text, "scheme": "mine", "h": 0.5}
    inside = 2 * (0.5 - normal_tail(variance))
    exact = stationary(potential="harmonic", **edges)["mine"].probabilities.sum()
    assert exact == pytest.approx(inside, abs=1e-7)
    long = stationary(potential="harmonic", method="sample", horizon=2e3, **edges)["mine"]
    plane = transient(potential="(x^2 + y^2)/2", horizon=12, paths=3e4, **edges)["mine"]
    # Twice the variance of independent draws allows for a long run's correlation.
    for found, truth, draws in (
        (long.probabilities.sum(), inside, 16 * long.steps),
        (plane.probabilities[-1].sum(), inside**2, plane.paths),
    ):
        margin = STANDARD_ERRORS * np.sqrt(truth * (1 - truth) / draws)
        assert abs(found - truth) < margin
    assert abs(inside - 2 * (0.5 - normal_tail(1))) > 2 * margin


def normal_tail(variance):
    return ndtr(-(variance**-0.5))


def test_a_solve_that_fails_is_counted_and_reported():
    # With d = x_next − x, d = d² + w has no solution once w exceeds 1/4.
    asked = {"define": "x + (x_next - x)^2 + w", "scheme": "mine", "h": 0.02, "horizon": 0.02}
    spec, share = TransientSpec.read(method="sample", paths=2e4, **asked), normal_tail(0.04 * 16)
    found = Job.new(spec).run(Purpose.NUMBERS).result()
    margin = STANDARD_ERRORS * np.sqrt(share / 2e4)
    assert found["mine"].rejected / 2e4 == pytest.approx(share, abs=margin)
    assert f"solve failed, for mine at h = 0.02 ({found['mine'].rejected:,} of" in found.notes[0]
    chain = Chain(
        spec.problem,
        spec.scheme_named("mine"),
        0.02,
        Grid(spec.problem.computational_domain, 200, True),
    )
    assert_allclose(1 - readouts(chain)[1], share, atol=0.02)


def test_in_the_box_typed_schemes_follow_heun_along_one_path():
    steps = {name: EXAMPLES[name].text for name in ("trapezoidal", "sra1")}
    steps |= {"twin": EXAMPLES["heun"].text, "cold": "x + h*a(x) + c*z"}
    found = particles(
        **{"particles": 8, "box": 3, "beta": 4, "equilibration": 0.5, "horizon": 1, "bins": 12},
        **{"method": "coupled", "window": 0.5, "h": 0.002, "param": "c=0.5"},
        define=steps,
        scheme=["heun", *steps],
    )
    rdf = {name: found[name].rdf for name in ("heun", *steps)}
    apart = {name: np.nanmax(np.abs(rdf[name] - rdf["heun"])) for name in steps}
    assert max(apart["twin"], apart["sra1"], apart["trapezoidal"]) < apart["cold"] / 10
    assert not any(entry.rejected for entry in found)


def test_files_and_workers_get_it_as_text(tmp_path):
    asked = {"define": {"mix": EXAMPLES["shared-noise"].text}, "param": "θ=1/3", "h": 0.25}
    for study in ("transient", "coefficient", "stationary", "particles"):
        spec = STUDIES[study].read(asked)
        (tmp_path / "spec.toml").write_text(spec_text(spec), encoding="utf-8")
        assert open_spec(tmp_path / "spec.toml") == spec
        assert pickle.loads(pickle.dumps(spec.own_schemes)) == spec.own_schemes
    asked |= {"scheme": "mix", "horizon": 1, "method": "sample"}
    transient(paths=1000, out=tmp_path / "a.run", **asked)
    longer, direct = resume(tmp_path / "a.run", paths=3000), transient(paths=3000, **asked)
    assert_allclose(longer["mix"].probabilities, direct["mix"].probabilities, rtol=0)
