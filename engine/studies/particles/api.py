"""The Python function `particles`."""

from ...interface.calling import RUNNING, run_study, takes
from .result import ParticleResult
from .spec import ParticleSpec


@takes(ParticleSpec.settings | RUNNING)
def particles(**settings: object) -> ParticleResult:
    """Measure each scheme's errors against the step size, for particles in a periodic box.

    The errors are in the radial distribution function g(r) and in the configurational temperature.
    They are sampled, against LM at a smaller step. The defaults are the Lennard-Jones experiment of
    Leimkuhler, Matthews and Tretyakov (2014), with shorter runs.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    ParticleResult
        The errors for each scheme and h, with their confidence intervals.

    Raises
    ------
    SpecError
        If a setting cannot be used.

    Examples
    --------
    >>> import weakerror
    >>> small = {"particles": 8, "box": 3, "equilibration": 50, "horizon": 50}
    >>> result = weakerror.particles(scheme="euler", h=0.003, **small)
    >>> print(result["euler"].temperature_error > 0)
    True
    """
    return run_study(ParticleSpec, settings)
