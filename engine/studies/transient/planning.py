"""How many paths a page samples for each curve, and with what priority.

The plan depends only on the exact error. Stopping on the samples themselves would bias them.
"""

import math

import numpy as np

from ...model import timeline
from ...specs.study import CurveKey
from .array_rqmc import batch_paths
from .chunks import chunk_paths
from .curves import ExactCurve
from .spec import TransientSpec
from .stream import BatchStream, CurveStream, stream_for

# An error is resolved when it is this many times the noise, which leaves an interval of about ±10%.
_CLEARANCE = 5.0
_FEWEST_CHUNKS = 16
# The most steps that a curve gets, resolved or not.
_BUDGET = 4e10
# The main plot's curves may have more, and get them sooner: they are the ones being watched.
_MAIN_BUDGET = 1.6e11
_MAIN_WEIGHT = 8.0
# In two dimensions there is no exact error to plan from, so each curve gets a fixed amount.
_PLANAR_CHUNKS, _PLANAR_WEIGHT = 512, 4.0
# A quasi-random path is worth at least this times √(batch size) independent paths.
_QUASI_WORTH = 0.2
# The steps for each of the two curves that a sampled C0 rests on: a few seconds' work.
_C0_STEPS = 1.5e9


def resolving_stream(spec: TransientSpec, key: CurveKey, curve: ExactCurve | None) -> CurveStream:
    scheme = spec.scheme_named(key[0])
    h = key[1]
    quasi = spec.method == "quasi"
    chunk = chunk_paths(spec, h)
    steps = timeline.step_count(spec.horizon, h)
    if not curve:
        return stream_for(spec, key, _PLANAR_CHUNKS * chunk, _PLANAR_WEIGHT)
    main = h == spec.h[0] or 2 * h in spec.halved[:1]
    weight, budget = (_MAIN_WEIGHT, _MAIN_BUDGET) if main else (1.0, _BUDGET)
    lowest = float(np.fmin.reduce(curve.l2.value, initial=1.0))
    # The noise of N independent paths is about 1/√N in L2. At h/2 only the mean is wanted.
    needed = (_CLEARANCE / max(lowest, 1e-12)) ** 2 if h in spec.h else 0
    if quasi:
        needed /= _QUASI_WORTH * math.sqrt(batch_paths(spec, h, 2**20))
        budget /= BatchStream.cost
    # Sample C0 closely only where it is not zero and decays: at order 1, and 2 in the long run.
    if (
        {h, 2 * h} & {*spec.halved}
        and scheme.finite_time_order != 2
        and scheme.long_time_order != 1
    ):
        needed = max(needed, _C0_STEPS / steps)
    fewest = 1 if quasi else _FEWEST_CHUNKS
    paths = chunk * max(fewest, math.ceil(min(needed, budget / steps) / chunk))
    # Give a curve that needs more paths a larger share of the workers, so that it does not wait for
    # those that are already resolved.
    return stream_for(spec, key, paths, weight * math.sqrt(paths / chunk))
