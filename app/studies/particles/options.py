from weakerror.engine.studies.particles import spec
from weakerror.engine.studies.particles.pairs import PAIR_POTENTIALS

from ...components.options import AVERAGED, REPLICAS, Options, scheme_help

_SWEEP = "{1} from {0}, each 10%% larger".format(*spec.DEFAULT_SWEEP)
_BASELINE = f"default: {spec.DEFAULT_BASELINE}"
_EQUILIBRATION = f"default: {spec.DEFAULT_EQUILIBRATION:g}"

OPTIONS = Options(
    "errors in the radial distribution function and temperature of particles in a box",
    {
        "potential": ("NAME", f"one of {', '.join(PAIR_POTENTIALS)} (default: the first)"),
        "scheme": scheme_help(spec.PARTICLE_SCHEMES),
        "h": ("LIST", f"step sizes (default: {_SWEEP})"),
        "sigma": ("X", "noise strength, instead of --beta"),
        "beta": ("X", f"inverse temperature (default: {spec.DEFAULT_BETA:g})"),
        "horizon": ("T", f"{AVERAGED} (default: {spec.DEFAULT_HORIZON:g})"),
        "bins": ("N", f"radial bins from 0 to the box's side (default: {spec.DEFAULT_BINS})"),
        "particles": ("N", f"how many (default: {spec.DEFAULT_PARTICLES})"),
        "box": ("L", f"the side of the periodic cube (default: {spec.DEFAULT_BOX:g})"),
        "baseline": (
            "H",
            f"the step of the LM baseline and equilibration ({_BASELINE})",
        ),
        "equilibration": ("T", f"the time before any average ({_EQUILIBRATION})"),
        "replicas": ("N", f"{REPLICAS} (default: {spec.DEFAULT_REPLICAS})"),
        "method": (
            "NAME",
            "independent long runs, or coupled: short windows beside a finer run on the same "
            "noise, which resolves far smaller errors (default: independent)",
        ),
        "window": ("T", f"coupled: the length of a window (default: {spec.DEFAULT_WINDOW:g})"),
        "substeps": (
            "N",
            f"coupled: fine steps to one h (default: {spec.DEFAULT_SUBSTEPS})",
        ),
    },
)
