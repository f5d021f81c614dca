"""The pages, by the value of `page` in the address. The first is the default."""

from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Study

from ..components.page import Page
from .advise.page import AdvicePage
from .inertia.page import InertiaPage
from .kinetics.page import KineticsPage
from .particles.page import ParticlePage
from .plane.page import PlanePage
from .scheme.page import SchemePage
from .stationary.page import StationaryPage
from .transient.page import TransientPage

PAGES: dict[str, type[Page]] = {
    "transient": TransientPage,
    "stationary": StationaryPage,
    "plane": PlanePage,
    "particles": ParticlePage,
    "inertia": InertiaPage,
    "kinetics": KineticsPage,
    "scheme": SchemePage,
    "advise": AdvicePage,
}


def page_for(stored: Study) -> tuple[str, BaseSpec]:
    """The page that shows a run file's study, and what it runs for it."""
    specs = ((name, kind.state_type.spec_for(stored)) for name, kind in PAGES.items())
    return next((name, spec) for name, spec in specs if spec)
