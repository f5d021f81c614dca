"""The studies, by name. The first is the default."""

from ..specs.study import Study
from .advise.spec import AdviceSpec
from .coefficient.spec import CoefficientSpec
from .inertia.spec import InertiaSpec
from .kinetics.spec import KineticsSpec
from .particles.spec import ParticleSpec
from .scheme.spec import SchemeSpec
from .stationary.spec import StationarySpec
from .transient.spec import TransientSpec

_KINDS: list[type[Study]] = [
    TransientSpec,
    CoefficientSpec,
    StationarySpec,
    ParticleSpec,
    InertiaSpec,
    SchemeSpec,
    KineticsSpec,
    AdviceSpec,
]
STUDIES = {kind.name: kind for kind in _KINDS}
