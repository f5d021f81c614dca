"""One step of a scheme for a whole box, and the measurements of it.

A scheme's `step` asks for forces as it goes, but a force needs every particle's position first. So
the step is traced once for each force. Each pass replays the forces that are known, and stops at
the first that is not.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from ...model.arrays import Function, Number
from ...sampling.compiler import Stage
from ...schemes import Scheme
from ...schemes.implicit import MOST_ITERATIONS, Search
from .box import GROUP, Box
from .builder import ParticleBuilder
from .pairs import PairPotential

# Rows of the sums that `measure` adds to.
ENERGY, SQUARED_FORCE, LAPLACIAN = SUMS = range(3)

# A drift of half a diameter in one step is a blow-up, though the box would wrap it round.
LARGEST_DRIFT = 0.5
# The layer at each face, in sides, over which the force's jump there is spread.
_FACE_LAYER = 1 / 256
_KEPT_STAGES = 64
# How many of the numbers in `constants` come before the scheme's own.
_SHARED_CONSTANTS = 5


class _ForceNeeded(Exception):
    pass


def constants(box: Box, h: float, dtype: type, scheme: Scheme | None = None) -> np.ndarray:
    """The numbers that the stages read. Only `advance` needs the scheme's own."""
    shared = h, box.sigma * abs(h) ** 0.5, box.side, 1 / box.side, box.bins
    return np.array([*shared, *(scheme.constants(h, box.sigma) if scheme else ())], dtype)


def sheets_for(scheme: Scheme) -> int:
    """The scratch arrays that a step needs: one for each force, and three for an implicit solve."""
    return max(1, scheme.force_evaluations + 3 * scheme.implicit)


def _builder(particles: int, dtype: type, **more: type) -> tuple[ParticleBuilder, list[Number]]:
    """`places` are positions in units of the side, where the nearest image is a rounding away."""
    reals = dict.fromkeys(("places", "forces", "constants"), dtype)
    code = ParticleBuilder(particles, dtype, states=dtype, noise=np.float32, **reals, **more)
    return code, code.constants("constants", _SHARED_CONSTANTS)


@lru_cache(_KEPT_STAGES)
def advance(scheme: Scheme, pair: PairPotential, particles: int, dtype: type) -> Stage:
    """One step of every replica, which becomes NaN if it blows up.

    The stage takes the arrays (states, noise, places, forces, constants).
    """
    code, (_, noise_size, side, per_side, _) = _builder(particles, dtype)
    count = _SHARED_CONSTANTS + len(scheme.constants(1.0, 1.0))
    own = code.constants("constants", count)[_SHARED_CONSTANTS:]
    last = scheme.force_evaluations

    def passes(which: range, guess: Function, finish: Callable[[Number, Number], None]) -> None:
        """Emit the passes over the particles that begin with `which` numbers of known forces.

        `guess(i)` gives particle i's trial x_next in an implicit step, and `finish(i, new)`
        receives its new position once every force is known.
        """
        for known in which:
            with code.each_particle() as i:
                forces = [side * code.read("forces", i, sheet) for sheet in reversed(range(known))]

                def force(x: Number, forces: list[Number] = forces) -> Number:
                    if not forces:
                        raise _ForceNeeded(x)
                    return forces.pop()

                def once(image: Function, _: Number, i: Number = i) -> Number:
                    return image(guess(i))

                increments = [noise_size * code.read("noise", i, n) for n in range(scheme.noises)]
                try:
                    new = scheme.move(code.read("states", i), force, own, increments, once)
                except _ForceNeeded as needed:
                    code.write("places", i, needed.args[0] * per_side)
                else:
                    finish(i, new)
            if known < last:
                _sum_forces(code, pair, side, known)

    def state(i: Number) -> Number:
        return code.read("states", i)

    def settle(i: Number, new: Number) -> None:
        wrapped = new - side * np.floor(new * per_side)
        stable = abs(new - state(i) - noise_size * code.read("noise", i)) < LARGEST_DRIFT
        code.write("states", i, np.where(stable, wrapped, np.nan))  # type: ignore[arg-type]

    if scheme.typed and scheme.implicit:
        fixed = scheme.typed.program.explicit_forces
        passes(range(fixed), state, settle)
        answer = _solved(code, 0 * side, last, partial(passes, range(fixed, last + 1)))
        with code.each_particle() as i:
            settle(i, answer(i))
    else:
        passes(range(last + 1), state, settle)
    return code.finish()


def _solved(
    code: ParticleBuilder, zero: Number, sheet: int, image: Callable[..., None]
) -> Function:
    """The search of `implicit.solve`, over a whole box. It gives each particle's x_next."""
    rows: list[Function] = [partial(code.read, "forces", sheet=sheet + n) for n in range(3)]
    point, residual, trial_residual = rows
    with code.each_particle() as i:
        start: Number = code.read("states", i)
        code.write("forces", i, start, sheet)
        code.write("forces", i, 0 * start, sheet + 1)

    def iterate(*progress: Number) -> Sequence[Number]:
        search = Search(*progress)
        totals = [code.new_total() for _ in range(4)]

        def trial(i: Number) -> Number:
            return point(i) - search.share * residual(i)

        def compare(i: Number, new: Number) -> None:
            start: Number = code.read("states", i)
            off, move = trial(i) - new, trial(i) - start
            code.write("forces", i, off, sheet + 2)
            products = off * off, off * residual(i), move * move, start * start
            for total, (x, y, z) in zip(totals, products, strict=True):
                code.accumulate(total, x + y + z)

        image(trial, compare)
        size, overlap, move, place = map(code.total, totals)
        kept, after = search.after(size, overlap, move, place, alone=False)
        with code.each_particle() as i:
            moved: list[Number] = [
                np.where(kept, trial(i), point(i)),
                np.where(kept, trial_residual(i), residual(i)),
            ]
            for n, value in enumerate(moved):
                code.write("forces", i, value, sheet + n)
        return after

    search = Search(*zero.looped(iterate, Search.begun(zero), MOST_ITERATIONS))
    return lambda i: search.answer(point(i), residual(i))


@lru_cache(_KEPT_STAGES)
def measure(lookahead: float, pair: PairPotential, particles: int, dtype: type) -> Stage:
    """Add each replica's energy, |∇V|² and ΔV to `sums`, which follows the arrays of `advance`."""
    code, (_, noise_size, side, per_side, _) = _builder(particles, dtype, sums=np.float64)
    totals = [code.new_total() for _ in SUMS]

    def observe(apart: Number, square: Number, repulsion: Number) -> None:
        # Where the nearest image changes the force flips, which puts a delta function in ΔV.
        faces = sum(abs(apart) > 0.5 - _FACE_LAYER, start=0 * square)
        jumps = faces * repulsion * (0.5 / _FACE_LAYER)
        code.accumulate(totals[LAPLACIAN], 2 * (pair.laplacian(square) + jumps))
        code.accumulate(totals[ENERGY], pair.energy(square))

    _place(code, lookahead, noise_size, per_side)
    _sum_forces(code, pair, side, 0, observe)
    with code.each_particle() as i:
        x, y, z = side * code.read("forces", i)
        code.accumulate(totals[SQUARED_FORCE], x * x + y * y + z * z)
    for row, total in enumerate(totals):
        code.add_by_lane("sums", row, code.total(total))
    return code.finish()


@lru_cache(_KEPT_STAGES)
def count(lookahead: float, particles: int, dtype: type) -> Stage:
    """Add to each replica's radial histogram in `counts`, which follows the arrays of `advance`."""
    code, (_, noise_size, side, per_side, bins) = _builder(particles, dtype, counts=np.int64)
    lanes, area, per_bin = code.lanes(), side * side, per_side * bins
    _place(code, lookahead, noise_size, per_side)
    with code.each_particle() as i:
        here = code.read("places", i)
        # Store all the bin indices first, in the unused array of forces. Counting each at once
        # would stall on its square root.
        with code.each_particle(before=i) as j:
            _, square = _separation(here, code.read("places", j), area)
            place = np.floor(np.sqrt(square) * per_bin)
            code.note_slots("forces", j, np.where(place < bins, place, 0) * GROUP + lanes)
        with code.each_particle(before=i) as j:
            code.count("counts", "forces", j)
    return code.finish()


def _place(code: ParticleBuilder, lookahead: float, noise_size: Number, per_side: Number) -> None:
    with code.each_particle() as i:
        x = code.read("states", i) + lookahead * (noise_size * code.read("noise", i))
        code.write("places", i, x * per_side)


def _separation(here: Number, there: Number, area: Number) -> tuple[Number, Number]:
    """To the nearest image: the vector in sides, and the squared distance."""
    apart = here - there
    apart -= np.rint(apart)
    x, y, z = apart
    return apart, (x * x + y * y + z * z) * area


def _sum_forces(
    code: ParticleBuilder,
    pair: PairPotential,
    side: Number,
    sheet: int,
    observe: Callable[[Number, Number, Number], None] | None = None,
) -> None:
    """Each pair once. The forces come out divided by the side."""
    area = side * side
    with code.each_particle() as i:
        here = code.read("places", i)
        totals = [code.new_total() for _ in range(3)]
        with code.each_particle(before=i) as j:
            apart, square = _separation(here, code.read("places", j), area)
            repulsion = pair.repulsion(square)
            # Two products, so that each fuses with its sum.
            code.write("forces", j, code.read("forces", j, sheet) - apart * repulsion, sheet)
            for total, part in zip(totals, repulsion * apart, strict=True):
                code.accumulate(total, part)
            if observe:
                observe(apart, square, repulsion)
        own: Number = np.stack([code.total(total) for total in totals])  # type: ignore[misc]
        code.write("forces", i, own, sheet)
