"""Standard normal draws, a block at a time.

Each vector lane has its own xoshiro256++ generator (Blackman and Vigna, ACM TOMS 47, 2021). Its
uniform draws u and v become √(−2 ln u) (cos 2πv, sin 2πv), by Box and Muller's transform (1958).
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from ..model.arrays import Number
from . import polynomials
from .tracing import Traced, constant

# Paths advanced together. Their arrays fit in the L1 cache.
BLOCK = 512
# The 64-bit outputs in a block. Each makes two normal draws.
OUTPUTS = BLOCK // 2
# Few enough that a lane's state stays in registers while it makes its share of a block.
LANES = 32

_WIDTH = 32
_WORDS, _REALS = (ir.VectorType(kind, _WIDTH) for kind in (ir.IntType(32), ir.FloatType()))
_ONE_OVER_ROOT_TWO_BITS = 0x3F3504F3


def new_generator(seed: np.random.SeedSequence) -> np.ndarray:
    """Four words of state for each lane, laid out word by word."""
    return np.random.PCG64(seed).random_raw(4 * LANES)


@njit(inline="always")
def _rotate(word: Number, bits: int) -> Number:
    return (word << np.uint64(bits)) | (word >> np.uint64(64 - bits))


@njit(nogil=True, error_model="numpy")
def fill_bits(generator: np.ndarray, bits: np.ndarray) -> None:
    """A block of xoshiro256++ outputs, from each lane in turn."""
    for lane in range(LANES):
        a, b = generator[lane], generator[LANES + lane]
        c, d = generator[2 * LANES + lane], generator[3 * LANES + lane]
        for turn in range(OUTPUTS // LANES):
            bits[turn * LANES + lane] = _rotate(a + d, 23) + a
            c, d = c ^ a, d ^ b
            a, b, c, d = a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45)
        generator[lane], generator[LANES + lane] = a, b
        generator[2 * LANES + lane], generator[3 * LANES + lane] = c, d


def _minus_log(builder: ir.IRBuilder, word: ir.Value, factor: float) -> Traced:
    """−factor·ln u, for the uniform draw u that a word stands for."""
    scaled = builder.uitofp(builder.or_(word, constant(_WORDS, 1)), _REALS)
    # Splits u into a power of two, and a mantissa from 1/√2 to √2.
    offset = constant(_WORDS, _ONE_OVER_ROOT_TWO_BITS + (32 << 23))
    shifted = builder.sub(builder.bitcast(scaled, _WORDS), offset)
    fraction = builder.and_(shifted, constant(_WORDS, 2**23 - 1))
    bits = builder.add(fraction, constant(_WORDS, _ONE_OVER_ROOT_TWO_BITS))
    power = builder.sitofp(builder.ashr(shifted, constant(_WORDS, 23)), _REALS)
    exponent, mantissa = Traced(builder, [power, builder.bitcast(bits, _REALS)], _REALS)
    return -factor * math.log(2) * exponent + polynomials.scaled_log(mantissa, -factor)


def _normal_pair(builder: ir.IRBuilder, first: ir.Value, second: ir.Value) -> Sequence[Traced]:
    """The first word gives the radius, so draws reach 6.66 and miss a tail of 2.7e-11.

    The second gives an angle on the right half circle, and its lowest bit picks the half.
    """
    radius: Any = np.sqrt(_minus_log(builder, first, 2))
    angle = Traced(builder, [builder.sitofp(second, _REALS)], _REALS) * 2.0**-32
    side = builder.shl(second, constant(_WORDS, 31))
    signed = builder.bitcast(builder.xor(builder.bitcast(radius.parts[0], _WORDS), side), _REALS)
    across = Traced(builder, [signed], _REALS) * polynomials.cos_pi(angle)
    return radius * polynomials.sin_pi(angle), across


def _over_a_block(pair: Callable[..., Sequence[Traced]]) -> Any:
    """A function of (words, draws) that applies `pair` to the two halves of a block.

    It is explicit vector code, which no processor's cost model can turn scalar.
    """

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
        words, draws = (
            builder.bitcast(
                context.make_array(array)(context, builder, value).data, kind.as_pointer()
            )
            for array, value, kind in zip(signature.args, values, (_WORDS, _REALS), strict=True)
        )
        half = cgutils.intp_t(OUTPUTS // _WIDTH)
        with cgutils.for_range(builder, half) as loop:
            places = loop.index, builder.add(loop.index, half)
            given = [builder.load(builder.gep(words, [place]), align=4) for place in places]
            for place, drawn in zip(places, pair(builder, *given), strict=True):
                builder.store(drawn.parts[0], builder.gep(draws, [place]), align=4)

    return intrinsic(lambda typing_context, words, draws: (types.void(words, draws), generate))


box_muller = _over_a_block(_normal_pair)
exponentials = _over_a_block(lambda builder, *words: [_minus_log(builder, w, 1) for w in words])


@njit(inline="always")
def draw(
    generator: np.ndarray,
    bits: np.ndarray,
    words: np.ndarray,
    noise: np.ndarray,
    axes: int,
    metropolised: bool,
) -> None:
    """A block of normal draws per axis, then one of exponential draws if steps are `metropolised`.

    `words` is a 32-bit view of the scratch array `bits`.
    """
    fill_bits(generator, bits)
    box_muller(words, noise)
    for axis in range(1, axes):
        fill_bits(generator, bits)
        box_muller(words, noise[axis * BLOCK :])
    if metropolised:
        fill_bits(generator, bits)
        exponentials(words, noise[axes * BLOCK :])
