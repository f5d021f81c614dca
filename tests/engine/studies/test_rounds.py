"""One point's groups run side by side, and give what they give one after another."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

from tests.support import exact_points
from weakerror.engine.model import timeline
from weakerror.engine.studies.stationary import stream
from weakerror.engine.studies.stationary.long_run import LongRun
from weakerror.engine.studies.stationary.points import SampledPoint
from weakerror.engine.studies.stationary.spec import StationarySpec

CHUNK = 2**17


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(stream, "STEPS_PER_CHUNK", CHUNK)


def in_rounds(spec, exact, size):
    """The point, and the most chunks that were out at once. They come back last first."""
    steps, most = timeline.step_count(spec.horizon, exact.h), 0
    source = stream.RunStream(spec, spec.curves[0], exact.target, exact, steps)
    while source.rank is not None:
        chunks = []
        while source.rank is not None:
            chunks.append(source.claim(size))
        for chunk in reversed(chunks):
            chunk.accept(chunk())
        most = max(most, len(chunks))
    assert source.steps_done == source.steps_planned
    return source.result, most


def in_step(spec, exact):
    """All groups together, a chunk's work at a time, for as long as the run is stable."""
    run = LongRun.begin(spec, *spec.curves[0], exact.burn_in)
    point = SampledPoint(exact.target, exact, run, spec.horizon)
    end = exact.burn_in + timeline.step_count(spec.horizon, exact.h)
    marks = [end, *(exact.burn_in + length for length in [0, *2 ** np.arange(4, 30)])]
    while run.steps < end and point.stable:
        stop = min(run.steps + CHUNK // run.lanes, *(mark for mark in marks if mark > run.steps))
        run = run.advanced(int(stop))
        if stop <= exact.burn_in:
            run = replace(
                run, levels=[[group.cleared() for group in level] for level in run.levels]
            )
        point = point.reaching(run)
    return point


@pytest.mark.parametrize(
    ("fields", "explodes", "stable"),
    [
        ({"scheme": "talay-tubaro", "h": 0.4, "horizon": 2e4}, False, True),
        ({"scheme": "euler", "potential": "double-well", "h": 0.08, "horizon": 4e3}, True, True),
        ({"scheme": "lm", "potential": "x - 2 log(x)", "h": 0.1, "horizon": 4e3}, True, False),
    ],
    ids=str,
)
def test_groups_run_at_once_with_the_same_result(fields, explodes, stable):
    spec = StationarySpec.read(method="sample", replicas=100, **fields)
    (exact,) = exact_points(spec)
    expected = in_step(spec, exact)
    assert (expected.run.explosions > 0, expected.stable) == (explodes, stable)
    for size in (1, 3):
        found, most = in_rounds(spec, exact, size)
        assert most == 4 * len(found.run.levels) or not stable
        assert found.run.steps == expected.run.steps
        assert found.run.explosions == expected.run.explosions
        for ours, theirs in zip(*(chain(*p.run.levels) for p in (found, expected)), strict=True):
            np.testing.assert_array_equal(ours.counts, theirs.counts)
            np.testing.assert_array_equal(ours.states, theirs.states)
        errors = [[each.error.value for each in point.checkpoints] for point in (found, expected)]
        np.testing.assert_array_equal(*errors)
