"""The Python function `inertia`."""

from ...interface.calling import RUNNING, run_study, takes
from .result import InertiaResult
from .spec import InertiaSpec


@takes(InertiaSpec.settings | RUNNING)
def inertia(**settings: object) -> InertiaResult:
    """Measure the long-time errors of splittings of underdamped Langevin dynamics.

    The dynamics is dq = p/m dt, dp = −V′ dt − γp dt + √(2γm/β) dw. A splitting is a word in the
    letters A (drift), B (kick) and O (friction and noise), such as BAOAB.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    InertiaResult
        The errors in the position's histogram, in the kinetic temperature, and in the mean of any
        observable.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> result = weakerror.inertia(potential="harmonic", scheme="BAOAB", h=0.4)
    >>> print(f"{result['BAOAB'].kinetic_temperature_error:.4f}")  # −h²/4
    -0.0400
    """
    return run_study(InertiaSpec, settings)
