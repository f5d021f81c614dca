"""Solves an implicit step y = image(y), with no derivatives, on arrays or inside a kernel.

Each trial moves against the residual y − image(y), by a share that the last two residuals give.
For one coordinate that is the secant method, and for more it is Barzilai and Borwein's. Unlike
plain iteration it converges where the force is stiff, which is what an implicit step is for.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Function, Number

MOST_ITERATIONS = 120
# The residual that is left, as a share of the move, and of the position for its rounding.
_TOLERANCE, _ROUNDING = 1e-8, 1e-13
# The most that one trial alters the share by, and the most that the share can be.
_LEAP, _LARGEST_SHARE = 16, 1e4


class Search(NamedTuple):
    """One path's progress towards the solution. Each size is a squared length."""

    # The next trial moves by this share of the residual.
    share: Number
    # A residual may grow for a while, up to this falling size.
    ceiling: Number
    # Of the last residual that was kept.
    size: Number
    # 0 while searching, 1 once solved, and −1 if the residual at the start is not finite.
    outcome: Number

    @classmethod
    def begun(cls, zero: Number) -> "Search":
        """A new search. It has no residual yet, so its first trial is the start itself."""
        return cls(zero + 0.5, zero + np.inf, zero, zero)

    def after(
        self, size: Number, overlap: Number, move: Number, place: Number, alone: bool
    ) -> tuple[Number, "Search"]:
        """Whether to keep a trial, and the search as it stands after that trial.

        `size` is that of the trial's residual, and `overlap` is its product with the last residual.
        `move` and `place` are the sizes of the step so far and of the start. `alone` says that
        there is only one coordinate.
        """
        share, ceiling, old, outcome = self
        going, allowed = outcome == 0, _TOLERANCE**2 * move + _ROUNDING**2 * place
        kept = going & ((size < np.maximum(ceiling, old)) | ((overlap > 0) & (size < np.inf)))
        solved = kept & (size <= allowed)
        if alone:
            # A change of sign pins the answer down, even at a jump in the force.
            solved = solved | (going & (overlap < 0) & (share * share * old <= allowed))
        secant = share * old / (old - overlap)
        longer = np.where(overlap < old, np.minimum(secant, _LEAP * share), 2 * share)
        shorter = np.where(secant > share / _LEAP, np.minimum(secant, share / 2), share / _LEAP)
        return kept, Search(
            np.where(kept, np.minimum(longer, _LARGEST_SHARE), np.where(going, shorter, share)),
            np.where(old > 0, ceiling / 2, size),
            np.where(kept, size, old),
            np.where(solved, 1, np.where(going & ~kept & (old == 0), -1, outcome)),
        )

    def answer(self, point: Number, residual: Number) -> Number:
        return np.where(self.outcome > 0, point - self.share * residual, np.nan)


@np.errstate(all="ignore")
def solve(
    image: Function, start: Number, axes: int = 1, check: Callable[[], None] = lambda: None
) -> Number:
    """The y for which y = image(y), searched for from `start`. It is NaN where the search fails.

    With several `axes`, those lie along the first index. `check` is called at each iteration, and
    may raise to stop the search.
    """

    def dot(left: Number, right: Number) -> Number:
        return sum(left * right) if axes > 1 else left * right

    def iterate(point: Number, residual: Number, *progress: Number) -> Sequence[Number]:
        search = Search(*progress)
        trial = point - search.share * residual
        trial_residual, move = trial - image(trial), trial - start
        sizes = (
            dot(trial_residual, trial_residual),
            dot(trial_residual, residual),
            dot(move, move),
            place,
        )
        kept, search = search.after(*sizes, alone=axes == 1)
        return np.where(kept, trial, point), np.where(kept, trial_residual, residual), *search

    place = dot(start, start)
    values: Sequence[Number] = start, 0 * start, *Search.begun(0 * place)
    # A traced number builds the loop into its kernel.
    if hasattr(start, "looped"):
        values = start.looped(iterate, values, MOST_ITERATIONS)
    else:
        for _ in range(MOST_ITERATIONS):
            check()
            values = iterate(*values)
            if not (values[-1] == 0).any():
                break
    return Search(*values[2:]).answer(*values[:2])
