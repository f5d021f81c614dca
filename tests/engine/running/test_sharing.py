"""Several visitors on one pool."""

import threading

import pytest

from tests.support import wait_until
from weakerror.app.server.limits import extensible, limits
from weakerror.app.server.seats import Seat
from weakerror.engine.exact.cancellation import stop_if_cancelled
from weakerror.engine.running import solvers
from weakerror.engine.running.cores import available_cores
from weakerror.engine.running.run import Run
from weakerror.engine.running.sampler import Sampler
from weakerror.engine.running.work import Phase
from weakerror.engine.studies.particles import stream as particle_stream
from weakerror.engine.studies.particles.spec import read_particles
from weakerror.engine.studies.transient.spec import read_transient
from weakerror.engine.studies.transient.stream import PathStream

# Its error is too small to resolve, so it samples for minutes.
ENDLESS = read_transient(scheme="heun", h=0.01, horizon=0.5, method="sample")


def beyond(seat, steps):
    return wait_until(lambda: (done := seat.snapshot().steps_done) > steps and done)


def test_the_same_spec_is_computed_once_and_each_visitor_keeps_their_controls(pool):
    first, second = Seat(ENDLESS, pool), Seat(ENDLESS, pool)
    assert first.run is second.run
    first.resume()
    second.resume()
    beyond(first, 0)

    first.pause()
    held = first.snapshot()
    beyond(second, held.steps_done)
    assert (first.snapshot().steps_done, held.phase) == (held.steps_done, Phase.PAUSED)

    reset = Seat(ENDLESS, pool, afresh=True)
    assert reset.snapshot().steps_done == 0 < second.snapshot().steps_done
    second.leave()
    assert first.run.snapshot().phase is Phase.PAUSED
    for seat in (first, reset):
        seat.leave()
    (late := Seat(ENDLESS, pool)).leave()
    assert late.run not in (first.run, reset.run)


def test_a_run_stops_at_its_budget_and_is_extended_up_to_the_limit(pool, set_limits):
    set_limits(budget_seconds=1, max_seconds=2)
    seat = Seat(ENDLESS, pool)
    seat.resume()
    for budget in (1, 2):
        known = wait_until(lambda: (seen := seat.snapshot()).phase is Phase.SPENT and seen)
        assert known.budget == budget <= known.seconds
        assert extensible(known) == (budget == 1)
        seat.extend()
    assert seat.snapshot().phase is Phase.SPENT
    seat.leave()


def test_a_study_of_many_curves_gets_no_more_time_than_a_study_of_one(pool):
    many = read_transient(scheme="euler,heun,lm", h="0.1,0.2,0.3,0.4")
    samplers = [
        Sampler([PathStream(spec, key, 10**12) for key in spec.curves], pool)
        for spec in (many, ENDLESS)
    ]
    for sampler in samplers:
        for stream in sampler._streams:
            stream.compile()
    for sampler in samplers:
        sampler.resume()
    wait_until(lambda: sum(sampler.seconds for sampler in samplers) > 2)
    heavy, light = (sampler.seconds for sampler in samplers)
    assert light > heavy / 2


def test_an_endless_solve_gives_way_to_a_new_one(monkeypatch):
    monkeypatch.setattr(solvers, "_FIRST_LEVEL_SECONDS", 0.05)
    queue, answered = solvers.Solvers(1), threading.Event()

    def endless():
        while True:
            stop_if_cancelled()

    queue.submit(endless, solvers.Customer())
    queue.submit(answered.set, solvers.Customer())
    assert answered.wait(60)
    queue.cancel_all()
    queue.join()


def test_visitors_with_other_schemes_share_the_equilibration(pool, monkeypatch):
    advance, steps = particle_stream.advance_group, []

    def counted(spec, run, group, until):
        steps.append((run, until - group.steps))
        return advance(spec, run, group, until)

    monkeypatch.setattr(particle_stream, "advance_group", counted)
    box = {
        "particles": 8,
        "box": 3,
        "h": 0.002,
        "baseline": 0.001,
        "equilibration": 50,
        "horizon": 1,
    }
    studies = [Run(read_particles(scheme=name, **box), pool) for name in ("euler", "heun")]
    for study in studies:
        study.resume()
    wait_until(lambda: all(study.snapshot().phase is Phase.FINISHED for study in studies))
    # One equilibration, and then a burn-in and an average for each visitor's baseline.
    assert sum(count for run, count in steps if run == ("lm", 0.001)) == 50_000 + 2 * 6000


def test_a_bad_limit_names_its_variable(set_limits):
    set_limits(max_visitors="lots")
    with pytest.raises(ValueError, match="WEAKERROR_MAX_VISITORS"):
        limits()


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/a/b", {"a/cpu.max": "200000 100000", "a/b/cpu.max": "max 100000"}, 2),
        (
            "4:cpu,cpuacct:/docker/f00",
            {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"},
            4,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ("0::/", {"cpu.max": "9900000 100000"}, 8),
    ],
)
def test_the_workers_follow_a_containers_cpu_limit(tmp_path, monkeypatch, groups, files, expected):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(tmp_path) == expected
