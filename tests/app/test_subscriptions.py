"""Several visitors on one pool."""

import pytest

from tests.support import wait_until
from weakerror.app.server.limits import extensible, limits
from weakerror.app.server.subscriptions import Subscription
from weakerror.engine.running.run import Run
from weakerror.engine.running.work import Phase
from weakerror.engine.studies.particles.group import BoxReplicas
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.transient.spec import TransientSpec

# Its error is too small to resolve, so it samples for minutes.
ENDLESS = TransientSpec.read(scheme="heun", h=0.01, horizon=0.5, method="sample")


def beyond(subscription, steps):
    return wait_until(lambda: (done := subscription.snapshot().steps_done) > steps and done)


def test_the_same_spec_is_computed_once_and_each_visitor_keeps_their_controls(pool):
    first, second = Subscription(ENDLESS, pool), Subscription(ENDLESS, pool)
    assert first.run is second.run
    first.resume()
    second.resume()
    beyond(first, 0)

    first.pause()
    held = first.snapshot()
    beyond(second, held.steps_done)
    assert (first.snapshot().steps_done, held.phase) == (held.steps_done, Phase.PAUSED)

    reset = Subscription(ENDLESS, pool, token="reset")
    assert reset.snapshot().steps_done == 0 < second.snapshot().steps_done
    second.leave()
    assert first.run.snapshot().phase is Phase.PAUSED
    for subscription in (first, reset):
        subscription.leave()
    (late := Subscription(ENDLESS, pool)).leave()
    assert late.run not in (first.run, reset.run)


def test_a_run_stops_at_its_budget_and_is_extended_up_to_the_limit(pool, set_limits):
    set_limits(budget_seconds=1, max_seconds=2)
    subscription = Subscription(ENDLESS, pool)
    subscription.resume()
    for budget in (1, 2):
        snapshot = wait_until(
            lambda: (seen := subscription.snapshot()).phase is Phase.SPENT and seen
        )
        assert snapshot.budget == budget <= snapshot.seconds
        assert extensible(snapshot) == (budget == 1)
        subscription.extend()
    assert subscription.snapshot().phase is Phase.SPENT
    subscription.leave()


def test_visitors_with_other_schemes_share_the_equilibration(pool, monkeypatch):
    advance, steps = BoxReplicas.advanced, []

    def counted(group, integrator, until):
        steps.append(((integrator.schemes[0].name, integrator.h), until - group.steps))
        return advance(group, integrator, until)

    monkeypatch.setattr(BoxReplicas, "advanced", counted)
    box = {
        "particles": 8,
        "box": 3,
        "h": 0.002,
        "baseline": 0.001,
        "equilibration": 50,
        "horizon": 1,
    }
    studies = [Run(ParticleSpec.read(scheme=name, **box), pool) for name in ("euler", "heun")]
    for study in studies:
        study.resume()
    wait_until(lambda: all(study.snapshot().phase is Phase.FINISHED for study in studies))
    # One equilibration, and then a burn-in and an average for each visitor's baseline.
    assert sum(count for run, count in steps if run == ("lm", 0.001)) == 50_000 + 2 * 6000


def test_a_bad_limit_names_its_variable(set_limits):
    set_limits(max_visitors="lots")
    with pytest.raises(ValueError, match="WEAKERROR_MAX_VISITORS"):
        limits()
