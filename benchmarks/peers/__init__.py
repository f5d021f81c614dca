"""The paper's finite-time experiment, as each library's own expert would write it.

A peer is a function of (scheme, paths, seed) that returns a histogram for every step. Each
one's block size, generator and way of binning are the fastest of those tried.
"""

import math

STEPS, BINS, H = 56, 21, 0.16
PERIOD, SIGMA = 2 * math.pi, math.sqrt(2)
KICK = SIGMA * math.sqrt(H)
