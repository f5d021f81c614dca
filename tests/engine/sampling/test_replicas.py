from dataclasses import replace
from functools import reduce
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import SIGNIFICANCE, chi_square_p, exact_curve
from weakerror.engine.sampling.binding import OverdampedStep
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.stationary import long_run as replicas_module
from weakerror.engine.studies.stationary.integrator import LevelIntegrator
from weakerror.engine.studies.stationary.long_run import LongRun, Trajectories, counts_of
from weakerror.engine.studies.transient.spec import TransientSpec


def begin(scheme, number=40, **fields):
    spec = TransientSpec.read(**fields)
    integrator = LevelIntegrator(OverdampedStep(spec.problem, spec.h[0], SCHEMES[scheme]))
    groups = Trajectories.begin(integrator, number, np.random.SeedSequence(0))
    return LongRun(scheme, spec.h[0], 0, [integrator], [groups])


def counts(run):
    return counts_of(run.levels[0])


def assert_same(first, second):
    for ours, theirs in zip(first.levels[0], second.levels[0], strict=True):
        for name in ("counts", "states", "generators", "steps", "explosions"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), err_msg=name)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_hundred_chunks_of_one_step_equal_one_of_a_hundred(scheme):
    start = begin(scheme)
    assert_same(reduce(LongRun.advanced, range(1, 101), start), start.advanced(100))
    assert start.steps == 0


@given(st.lists(st.integers(0, 70), max_size=8), st.sampled_from([0.02, 0.15, 1.0]))
def test_any_split_gives_the_same_run_even_as_paths_explode(chunks, h):
    start = begin("lm", potential="double-well", h=h)
    assert_same(reduce(LongRun.advanced, accumulate(chunks), start), start.advanced(sum(chunks)))


@pytest.mark.parametrize("scheme", ["euler", "lm", "mala"])
def test_early_steps_have_the_finite_time_law(scheme):
    run, curve = begin(scheme, 64_000, h=0.5), exact_curve(TransientSpec.read(h=0.5), scheme)
    for row in range(2):
        seen = (counts(run.advanced(row + 1)) - counts(run.advanced(row)))[:, :-1].sum(axis=0)
        assert chi_square_p(seen, curve.probabilities[row], 64_000) > SIGNIFICANCE
    assert chi_square_p(seen, curve.probabilities[0], 64_000) < SIGNIFICANCE


def test_replicas_differ_within_and_between_groups():
    assert len(np.unique(counts(begin("lm", 100).advanced(500)), axis=0)) == 100


def test_counts_stay_right_past_32_bits():
    run = begin("lm").advanced(50)
    (integrator,), young = run.integrators, run.levels[0][0]
    old = replace(young, counts=young.counts + 2**32 - 10, steps=50 + 2**33)
    expected = young.advanced(integrator, 999).counts + 2**32 - 10
    np.testing.assert_array_equal(old.advanced(integrator, 999 + 2**33).counts, expected)


def test_a_call_too_long_for_the_kernels_counters_is_split(monkeypatch):
    whole = begin("lm").advanced(1001)
    monkeypatch.setattr(replicas_module, "_MOST_STEPS_PER_CALL", 100)
    assert_same(begin("lm").advanced(1001), whole)


def test_exploded_replicas_restart_and_are_counted():
    run = begin("euler", 64, potential="double-well", h=0.12).advanced(5000)
    assert run.alive
    assert run.explosions > 100
    assert counts(run).sum() + run.explosions == 64 * 5000
