"""The Python function `coefficient`."""

from ...interface.calling import RUNNING, run_study, takes
from .result import CoefficientResult
from .spec import CoefficientSpec


@takes(CoefficientSpec.settings | RUNNING)
def coefficient(**settings: object) -> CoefficientResult:
    """Find each scheme's leading error coefficient C0 against time.

    At the time τ, the error in an observable's mean is C0(τ) h + O(h²). LM's C0 decays
    exponentially, which is why it is of second order in the long run. Euler's tends to a constant.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    CoefficientResult
        C0 for each scheme and h, beside the scheme's own error over h.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> result = weakerror.coefficient(observable="cos(x)", times=[0.96, 8.64])
    >>> print(result["lm"].c0.round(3), result["euler"].c0.round(3))
    [0.093 0.   ] [-0.135 -0.2  ]
    """
    return run_study(CoefficientSpec, settings)
