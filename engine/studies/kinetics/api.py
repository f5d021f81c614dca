"""The Python function `kinetics`."""

from ...interface.calling import RUNNING, run_study, takes
from .result import KineticsResult
from .spec import KineticsSpec


@takes(KineticsSpec.settings | RUNNING)
def kinetics(**settings: object) -> KineticsResult:
    """Measure each scheme's errors in rates, passage times and transport against the step size.

    It gives the relaxation rate; with a target, the mean first passage time; with two, the chance
    of leaving by each; and on a periodic domain, the effective diffusion and the velocity. Each
    stands beside the SDE's own.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    KineticsResult
        The values and their relative errors for each scheme and h, and the orders that they show.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> result = weakerror.kinetics(potential="double-well", beta=3, start=-1, target=0, h=0.02)
    >>> print(f"{result.exact['passage_time']:.3f}, {result['lm'].passage_time_error:+.1%}")
    12.698, +30.5%
    """
    return run_study(KineticsSpec, settings)
