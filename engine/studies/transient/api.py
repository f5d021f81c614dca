"""The Python function `transient`."""

from ...interface.calling import RUNNING, run_study, takes
from .result import TransientResult
from .spec import TransientSpec


@takes(TransientSpec.settings | RUNNING)
def transient(**settings: object) -> TransientResult:
    """Measure each scheme's histogram error against time.

    The dynamics is the overdamped Langevin diffusion dX = −∇V dt + σ dw. The SDE's law comes from
    its Fokker-Planck equation. A scheme's comes from its transfer operator, or from sampled paths.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    TransientResult
        The errors at every step, for each scheme and h.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> result = weakerror.transient(potential=lambda x: (x**2 - 1) ** 2, dt=0.02, horizon=4)
    >>> print(result["lm"].l2[-1] < result["euler"].l2[-1])
    True
    """
    return run_study(TransientSpec, settings)
