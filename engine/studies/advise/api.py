"""The Python function `advise`."""

import os
from collections.abc import Callable

from ...interface.calling import RUNNING, run_study, takes
from .result import AdviceResult
from .spec import AdviceSpec


@takes(AdviceSpec.settings | RUNNING)
def advise(
    force: Callable[..., object] | str | os.PathLike[str] | None = None,
    x0: object = None,
    **settings: object,
) -> AdviceResult:
    """Find the cheapest scheme and the largest safe step size, for a force in any dimension.

    Each scheme runs at several step sizes on one Brownian path, which cancels most of the noise in
    their differences. Those give each observable's long-time bias, with a confidence interval. The
    recommended h is the largest at which every interval lies within the tolerance.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    AdviceResult
        The advice for each scheme, and the bias at each step size.

    Raises
    ------
    SpecError
        If a setting cannot be used, or the force or an observable fails. Their own exception is
        its cause.

    Examples
    --------
    >>> import numpy as np
    >>> import weakerror
    >>> def force(x):
    ...     return -x - x * x * x
    >>> result = weakerror.advise(force, np.zeros(20), vectorized=True, horizon=20)
    >>> result.best
    'lm'
    """
    return run_study(AdviceSpec, AdviceSpec.opened({"force": force, "x0": x0, **settings}))
