"""The box: speed against OpenMM on one thread, growth with its size, and the page's wait.

Name `speed`, `growth` or `page` to run only that.
"""

import itertools
import re
import sys
import time
from functools import partial
from unicodedata import digit

import numpy as np
import openmm
from playwright.sync_api import sync_playwright

from benchmarks.baseline import compare
from tests.browser.harness import Visitor, launch, serving
from weakerror.engine.studies.particles.box import GROUP
from weakerror.engine.studies.particles.group import BoxReplicas
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.particles.stream import Equilibration, integrator_of

H = 0.002
BOLTZMANN = openmm.unit.MOLAR_GAS_CONSTANT_R._value / 1000


def ours(spec: ParticleSpec, scheme: str, steps: int) -> partial[int]:
    """It also bins the distances and sums the temperature, which OpenMM is not asked to do."""

    def work(group: BoxReplicas) -> int:
        assert group.advanced(integrator_of(spec, (scheme, H)), steps).alive.all()
        return GROUP * steps

    return partial(work, Equilibration(spec).ensemble.groups[0])


def theirs(spec: ParticleSpec, steps: int) -> partial[int]:
    """Its built-in Lennard-Jones force, which needs a cutoff and so has fewer pairs to sum."""
    system, force = openmm.System(), openmm.NonbondedForce()
    system.setDefaultPeriodicBoxVectors(*np.eye(3) * spec.box)
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(0.499 * spec.box)
    force.setUseDispersionCorrection(False)
    for _ in range(spec.particles):
        system.addParticle(1)
        force.addParticle(0, 1, 0.25)
    system.addForce(force)
    integrator = openmm.BrownianIntegrator(1 / spec.beta / BOLTZMANN, 1, H)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(system, integrator, platform, {"Threads": "1"})
    context.setPositions(spec.system.random_start(np.random.default_rng(1)))

    def work(context: openmm.Context) -> int:
        context.getIntegrator().step(steps)
        return steps

    return partial(work, context)


def growth() -> None:
    first = None
    for particles in (64, 128, 320, 640):
        spec = ParticleSpec.read(particles=particles, box=6 * (particles / 64) ** (1 / 3))
        work = ours(spec, "lm", 32 * (1 + 400_000 // particles**2))
        work()
        began = time.process_time()
        steps = work()
        seconds = (time.process_time() - began) / steps
        first = first or seconds
        print(f"{particles} particles: {1e6 * seconds:.3g} µs a step, {seconds / first:.3g} times")


def separated(visitor: Visitor) -> bool:
    """Whether the page's first sentence gives three resolved errors, whose intervals are apart."""
    text = "".join(visitor.page.get_by_text("error in the pair distances is").all_inner_texts())
    matches = re.findall(r"\(([\d.]+)\s±\s([\d.]+)\)×10⁻(.)", text)
    ends = sorted(
        [(float(value) + sign * float(margin)) / 10 ** digit(power) for sign in (-1, 1)]
        for value, margin, power in matches
    )
    return len(ends) == 3 and all(a[1] < b[0] for a, b in itertools.pairwise(ends))


def page() -> None:
    with sync_playwright() as playwright, serving() as url:
        browser = launch(playwright)
        for seed, label in ((1, "warm-up"), (2, "with an equilibration of its own")):
            visitor, began = Visitor(browser), time.monotonic()
            visitor.page.goto(f"{url}?page=particles&seed={seed}")
            while not separated(visitor):
                assert time.monotonic() < began + 600, "the schemes never parted"
                visitor.page.wait_for_timeout(250)
            print(f"the page parts the schemes, {label}: {time.monotonic() - began:.0f} s")
            visitor.page.close()


def speed() -> None:
    box = ParticleSpec.read()
    for name in ("euler", "lm"):
        compare(name, ours(box, name, 6400), theirs(box, 2000), "OpenMM")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, growth, page)}
    for name in sys.argv[1:] or parts:
        parts[name]()
