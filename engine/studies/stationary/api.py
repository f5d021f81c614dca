"""The Python function `stationary`."""

from ...interface.calling import RUNNING, run_study, takes
from .result import StationaryResult
from .spec import StationarySpec


@takes(StationarySpec.settings | RUNNING)
def stationary(**settings: object) -> StationaryResult:
    """Measure each scheme's long-time histogram error against the step size.

    A scheme's stationary law is compared with the Gibbs law, which is proportional to exp(−βV). It
    is the leading eigenvector of the scheme's transfer operator, or else the time average of
    independent replicas.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    StationaryResult
        The error for each scheme and h, and the orders that they show.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> result = weakerror.stationary(potential="cos(x)", periodic=True, h=[0.02, 0.04, 0.08])
    >>> {name: round(slopes.l2) for name, slopes in result.slopes.items()}
    {'euler': 1, 'heun': 2, 'lm': 2}
    """
    return run_study(StationarySpec, settings)
