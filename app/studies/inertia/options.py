from weakerror.engine.studies.inertia.spec import DEFAULT_SWEEP_SIZE, DEFAULT_TARGET, DEFAULT_WORDS

from ...components.options import Options
from ..stationary.options import OPTIONS as LONG_TIME

OPTIONS = Options(
    "errors of splitting schemes for underdamped Langevin dynamics",
    LONG_TIME.help
    | {
        "potential": ("V", "a formula in x, a table's file, or a name such as cosine, the default"),
        "scheme": (
            "LIST",
            "splittings in A, B and O, or in R, V and O; or openmm or gromacs "
            f"(default: {','.join(DEFAULT_WORDS)})",
        ),
        "h": ("LIST", f"step sizes (default: {DEFAULT_SWEEP_SIZE}, by the potential and the mass)"),
        "sigma": ("X", "sets the temperature sigma^2/2 (default: the square root of 2)"),
        "method": ("NAME", "exact or sample (default: exact)"),
        "gamma": ("X", "the friction, as a rate (default: 1)"),
        "mass": ("X", "the mass (default: 1)"),
        "gammas": ("LIST", "other frictions, at which the exact errors are given too"),
        "target": ("X", f"the error for which the largest h is given (default: {DEFAULT_TARGET})"),
    },
)
