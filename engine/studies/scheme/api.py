"""The Python function `scheme`."""

from ...interface.calling import RUNNING, run_study, takes
from ...schemes import Scheme
from .result import SchemeResult
from .spec import SchemeSpec


@takes(SchemeSpec.settings | RUNNING)
def scheme(step: str | Scheme, **settings: object) -> SchemeResult:
    """Derive a scheme's weak orders, and confirm them with its exact errors.

    The orders come from the Taylor series of one step, and hold for every smooth force in one
    dimension. A step with no series gets the measured slopes instead.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    SchemeResult
        The orders, the stability limit, and the errors beside those of other schemes.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> verdict = weakerror.scheme("x_next = x + h*a(x) + (w + w_next)/2")
    >>> verdict.finite_time_order, verdict.long_time_order
    (1, 2)
    """
    return run_study(SchemeSpec, settings | {"step": step})
