"""The kernel's own energies, forces and distances, against OpenMM and freud."""

import ctypes
import itertools
import os
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from weakerror.engine.schemes import SCHEMES
from weakerror.engine.studies.particles import stages
from weakerror.engine.studies.particles.box import GROUP, Box
from weakerror.engine.studies.particles.group import BoxReplicas
from weakerror.engine.studies.particles.integrator import BoxIntegrator
from weakerror.engine.studies.particles.pairs import LENNARD_JONES, MORSE

BOX = Box(LENNARD_JONES, 64, 6.0, 0.2**0.5, 120)
CUTOFF = 2.9
FORMULAS = {
    LENNARD_JONES: "r^-12 - r^-6",
    MORSE: "(u^2 - 2*u)/4; u = exp(6*(1 - r/2^(1/6)))",
}


@pytest.fixture(scope="module")
def configurations():
    """By particle, axis and replica: sixteen boxes that have begun to condense."""
    generator = np.random.default_rng(1)
    starts = np.stack([BOX.random_start(generator) for _ in range(GROUP)], axis=-1)
    integrator = BoxIntegrator(BOX, (SCHEMES["lm"],), 0.002)
    return (
        BoxReplicas.begin(integrator, starts, np.random.SeedSequence(1))
        .advanced(integrator, 5000)
        .states
    )


def measured(box, states, dtype=np.float32):
    """Energies, forces and radial counts, from the very stages that the sampler runs."""
    sums, counts = np.zeros((3, GROUP)), np.zeros((box.bins, GROUP), np.int64)
    forces, noise = np.zeros(states.shape, dtype), np.zeros(states.shape, np.float32)
    arrays = [states.astype(dtype), noise, forces.copy(), forces]
    arrays.append(stages.constants(box, 0.002, dtype))
    for stage, found in (
        (stages.count(0, box.particles, dtype), counts),
        (stages.measure(0, box.pair, box.particles, dtype), sums),
    ):
        call = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 6)(stage.address)
        call(*(array.ctypes.data for array in (*arrays, found)))
    return sums, forces * box.side, counts


def peer(name):
    if os.environ.get("CI"):
        return import_module(name)
    return pytest.importorskip(name, reason=f"for {name}, run `uv run --group references pytest`")


def by_openmm(force, states):
    openmm = peer("openmm")
    system = openmm.System()
    system.setDefaultPeriodicBoxVectors(*np.eye(3) * BOX.side)
    for _ in states:
        system.addParticle(1)
    system.addForce(force)
    platform = openmm.Platform.getPlatformByName("Reference")
    context, found = openmm.Context(system, openmm.VerletIntegrator(1), platform), []
    for positions in states.transpose(2, 0, 1):
        context.setPositions(positions.astype(float))
        state = context.getState(energy=True, forces=True)
        found.append((state.getPotentialEnergy()._value, state.getForces(asNumpy=True)._value))
    energies, forces = zip(*found, strict=True)
    return np.array(energies), np.stack(forces, axis=-1)


def cut(pair):
    def inside(function):
        return lambda square: np.where(square < CUTOFF**2, function(square), 0)

    return replace(pair, energy=inside(pair.energy), repulsion=inside(pair.repulsion))


@pytest.mark.parametrize("pair", FORMULAS, ids=lambda pair: pair.name)
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-4), (np.float64, 1e-9)])
def test_at_a_common_cutoff(configurations, pair, dtype, tolerance):
    force = peer("openmm").CustomNonbondedForce(FORMULAS[pair])
    force.setNonbondedMethod(force.CutoffPeriodic)
    force.setCutoffDistance(CUTOFF)
    for _ in configurations:
        force.addParticle()
    energies, forces = by_openmm(force, configurations)
    sums, ours, _ = measured(replace(BOX, pair=cut(pair)), configurations, dtype)
    assert sums[stages.ENERGY] == pytest.approx(energies, rel=tolerance / 20)
    assert ours == pytest.approx(forces, abs=tolerance * np.abs(forces).max() / 10)
    assert sums[stages.SQUARED_FORCE] == pytest.approx((forces**2).sum((0, 1)), rel=tolerance)

    uncut = measured(replace(BOX, pair=pair), configurations, dtype)[0][stages.ENERGY]
    assert (np.abs(uncut / energies - 1) > tolerance / 20).all()


def test_with_no_cutoff_as_the_product_runs(configurations):
    force = peer("openmm").CustomBondForce(FORMULAS[LENNARD_JONES])
    force.setUsesPeriodicBoundaryConditions(True)
    for pair in itertools.combinations(range(BOX.particles), 2):
        force.addBond(*pair)
    energies, forces = by_openmm(force, configurations)
    sums, ours, _ = measured(BOX, configurations, np.float64)
    assert sums[stages.ENERGY] == pytest.approx(energies, rel=1e-10)
    assert ours == pytest.approx(forces, abs=1e-9)


def test_g_of_r_agrees_with_freud(configurations):
    freud = peer("freud")
    bins = BOX.bins // 2 - 1
    theirs = freud.density.RDF(bins, BOX.edges[bins], normalization_mode="finite_size")
    for positions in configurations.transpose(2, 0, 1):
        theirs.compute((freud.Box.cube(BOX.side), positions - BOX.side / 2), reset=False)
    counts = measured(BOX, configurations)[2].sum(axis=1)
    ours = counts / (GROUP * BOX.pairs) / BOX.ideal_shares
    # freud works in float32 too, and may put a pair on the other side of an edge.
    one_pair = 1 / (GROUP * BOX.pairs * BOX.ideal_shares[:bins])
    assert (np.abs(ours[:bins] - theirs.rdf) <= 1.01 * one_pair + 1e-4).all()
    assert np.abs(2 * counts[:bins] - theirs.bin_counts).sum() <= 8
    assert ours.max(where=np.isfinite(ours), initial=0) > 3


@pytest.mark.parametrize("pair", FORMULAS, ids=lambda pair: pair.name)
def test_the_laplacian_is_that_of_the_energy(pair):
    r, step = np.linspace(0.95, 3, 30), 1e-4
    below, at, above = ((r + shift) * pair.energy((r + shift) ** 2) for shift in (-step, 0, step))
    assert pair.laplacian(r**2) == pytest.approx((below - 2 * at + above) / step**2 / r, abs=2e-4)
