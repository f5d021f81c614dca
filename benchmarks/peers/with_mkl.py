"""MKL's vector generator, feeding numba loops that the compiler vectorises."""

import ctypes
import sys
from pathlib import Path

import numpy as np
from numba import njit
from numpy.polynomial import Chebyshev, Polynomial

from benchmarks.peers import BINS, KICK, PERIOD, STEPS, H

_MKL = ctypes.CDLL(str(next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))
_NORMALS = _MKL.vsRngGaussian
_NORMALS.argtypes = [ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p] + [
    ctypes.c_float
] * 2
# VSL_BRNG_SFMT19937, and VSL_RNG_METHOD_GAUSSIAN_ICDF.
_GENERATOR, _METHOD = 13 << 20, 2
_BLOCK = 2048

# Positions are in turns from the well's bottom. numba's own sine would stay scalar, so the drift is
# a polynomial in them.
_DRIFT = Chebyshev.interpolate(lambda u: -H / PERIOD * np.sin(PERIOD * u), 11, (-0.5, 0.5))
_ODD = tuple(np.float32(_DRIFT.convert(kind=Polynomial).coef[:0:-2]))


@njit(fastmath=True)
def _paths(stream: int, method: int, lm: bool, paths: int, counts: np.ndarray) -> None:
    x, kick, pending = [np.empty(_BLOCK, np.float32) for _ in range(3)]
    cells, size = np.empty(_BLOCK, np.uint32), np.float32(KICK / PERIOD / (1 + lm))
    for _ in range(paths // _BLOCK):
        _NORMALS(method, stream, _BLOCK, x.ctypes.data, 0, 1 / PERIOD)
        for path in range(_BLOCK):
            while abs(x[path]) >= 0.5:
                _NORMALS(method, stream, 1, x[path:].ctypes.data, 0, 1 / PERIOD)
        pending[:] = 0
        if lm:
            _NORMALS(method, stream, _BLOCK, pending.ctypes.data, 0, size)
        for step in range(STEPS):
            _NORMALS(method, stream, _BLOCK, kick.ctypes.data, 0, size)
            _move(x, kick, pending, cells)
            if lm:
                kick, pending = pending, kick
            copies = counts[step]
            for path in range(_BLOCK):
                copies[path & 3, cells[path]] += np.uint32(1)


@njit(fastmath=True)
def _move(x: np.ndarray, kick: np.ndarray, pending: np.ndarray, cells: np.ndarray) -> None:
    a, b, c, d, e, f = _ODD
    for path in range(_BLOCK):
        u = x[path]
        s = u * u
        u += u * (f + s * (e + s * (d + s * (c + s * (b + s * a))))) + kick[path] + pending[path]
        x[path] = u = u - np.rint(u)
        cells[path] = np.int32((u + np.float32(0.5)) * np.float32(BINS))


def vectorised(scheme: str, paths: int, seed: int) -> np.ndarray:
    stream, counts = ctypes.c_void_p(), np.zeros((STEPS, 4, 32), np.uint32)
    _MKL.vslNewStream(ctypes.byref(stream), _GENERATOR, seed + 1)
    _paths(stream.value, _METHOD, scheme == "lm", paths, counts)
    _MKL.vslDeleteStream(ctypes.byref(stream))
    totals = counts.sum(axis=1, dtype=np.int64)
    totals[:, BINS - 1] += totals[:, BINS]
    return totals[:, :BINS]
