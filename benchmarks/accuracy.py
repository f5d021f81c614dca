"""A billion LM paths against LM's exact law, and against the SDE's as the case to reject.

Then the moments and tails of ten billion normal draws.
"""

import time

import numpy as np

from tests import normal_draws
from tests.support import chi_square_p, exact_curve
from weakerror.engine.interface.batch import Job
from weakerror.engine.running.pool import Pool
from weakerror.engine.running.work import Purpose
from weakerror.engine.sampling.noise import new_generator
from weakerror.engine.studies.transient.curves import SampledCurve
from weakerror.engine.studies.transient.spec import TransientSpec

if __name__ == "__main__":
    spec, key = TransientSpec.read(scheme="lm", method="sample", paths=10**9), ("lm", 0.16)
    curve, began = exact_curve(spec, "lm"), time.monotonic()
    with Pool() as pool:
        tally = Job(spec).run_on(pool, Purpose.NUMBERS).sampled[key].tally
    print(f"{tally.paths:,} paths in {time.monotonic() - began:.0f} s on {pool.workers} workers")

    own, sde = (
        np.array([chi_square_p(*row, tally.paths) for row in zip(tally.bins, law, strict=True)])
        for law in (curve.probabilities, curve.reference.probabilities)
    )
    print(f"chi-square p against LM's law: last time {own[-1]:.2f}, ", end="")
    print(f"smallest of {own.size} times {own.min():.3f}, median {np.median(own):.2f}")
    print(f"chi-square p against the SDE's law: largest {sde.max():.0e}")
    error = SampledCurve(*key, curve.reference, tally).l2[-1]
    print(f"last L2 error: {error.value:.3e} ({error.low:.3e} to {error.high:.3e}), ", end="")
    print(f"exact {curve.l2.value[-1]:.3e}")

    totals = normal_draws.totals_of(new_generator(np.random.SeedSequence(0)), 20_000_000)
    print(f"{totals.draws:.3g} draws, in standard errors from the normal law:")
    print("  moments 1 to 8:", normal_draws.moment_scores(totals).round(1))
    print(f"  counts beyond {normal_draws.TAILS}:", normal_draws.tail_scores(totals).round(1))
