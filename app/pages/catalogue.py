"""The pages, by the value of `page` in the address. The first is the default."""

from weakerror.app.pages.frame import Page
from weakerror.app.pages.particles.page import ParticlePage
from weakerror.app.pages.plane.page import PlanePage
from weakerror.app.pages.stationary.page import StationaryPage
from weakerror.app.pages.transient.page import TransientPage

PAGES: dict[str, type[Page]] = {
    "transient": TransientPage,
    "stationary": StationaryPage,
    "plane": PlanePage,
    "particles": ParticlePage,
}
