"""Each page's sentences and labels, held against its plots along each slider.

By default a few notches are tried. With NOTCH_STRIDE=1, all are, on every gallery potential.
"""

import os
import re
from itertools import product

import numpy as np
import pytest

from tests.app import caption_checks as checks
from tests.app.pages import settle
from weakerror.app.components.plots.drawing import Chart, Drawing
from weakerror.app.components.plots.figure import figure_of
from weakerror.app.components.state.base import Opening
from weakerror.app.studies.pages import PAGES
from weakerror.engine.model.potentials import PLANAR_POTENTIALS, POTENTIALS
from weakerror.engine.studies.advise.gallery import GALLERY
from weakerror.engine.studies.particles.pairs import PAIR_POTENTIALS

STRIDE = int(os.environ.get("NOTCH_STRIDE", "0"))
# By page: what its menu offers, and settings that keep a case short.
GALLERIES = {
    "transient": (POTENTIALS, "potential={}"),
    "stationary": (POTENTIALS, "potential={}&observable=cos(x)"),
    "inertia": (POTENTIALS, "potential={}&scheme=BAOAB,OBABO"),
    "scheme": (POTENTIALS, "potential={}&step=x_next%20=%20x%2Bh*a(x)%2B(w%2Bw_next)/2"),
    "plane": (PLANAR_POTENTIALS, "potential={}&bins=8"),
    "particles": (
        PAIR_POTENTIALS,
        "potential={}&particles=16&box=4&h=0.002,0.004,0.008&equilibration=1&horizon=4",
    ),
    "advise": (GALLERY, "force={}&horizon=2&scheme=euler,lm"),
}
SAMPLED = {
    "plane": lambda shown: len(shown.sampled) == len(shown.spec.scheme),
    "particles": lambda shown: shown.phase.ended,
    "advise": lambda shown: shown.measured and all(d.paths for d in shown.decays.values()),
}
WATER = "potential=200%20x^2&units=nm,kJ/mol&temperature=300"


def cases():
    """A page, a potential, a slider, and the place along it as a share of its range."""
    for name, (gallery, _) in GALLERIES.items():
        sliders = {n: f.slider for n, f in PAGES[name].form.fields.items() if f.slider}
        every = []
        for slider, (start, end, step) in sliders.items():
            last = round((end - start) / step)
            notches = sorted({*range(0, last, STRIDE or last), last})
            every += [(slider, notch / last) for notch in notches]
        every = every or [(None, 0)]
        pairs = product(gallery, every)
        if not STRIDE:
            # Each end of each slider once, on the potentials in turn. The plane's are slow.
            every = every[::3] if name == "plane" else every
            pairs = zip([*gallery] * len(every), every, strict=False)
        yield from ((name, potential, *place) for potential, place in pairs)


@pytest.fixture
def opened(pool):
    pages = []

    def open_page(name, query, slider=None, share=0):
        pages.append(page := PAGES[name](pool, Opening(query, paused=True)))
        assert page.state.link_warnings == []
        page.complete()
        if slider and name in ("stationary", "inertia") and not STRIDE:
            page.state.settings.param.update(size="2", ratio="2")
        if slider:
            (widget,) = page.view.select(lambda each: each.tags == ["slider", slider])
            value = widget.start + share * (widget.end - widget.start)
            page.state.settings.param.update({slider: f"{value:.6g}"})
        if name in SAMPLED:
            page.state.start()
            settle(page.state, lambda shown: not page.state.awaits_curves and SAMPLED[name](shown))
            page.state.pause()
        else:
            settle(page.state, lambda _: not page.state.awaits_curves)
            page.state.finish_solving()
        return page

    yield open_page
    for page in pages:
        page.notches.close()
        page.state.close()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "potential", "slider", "share"), list(cases()))
def test_the_sentences_are_true_of_the_plots(opened, name, potential, slider, share):
    page = opened(name, GALLERIES[name][1].format(potential), slider, share)
    for view in ({}, {"place": 0}, {"place": 99, "measure": "kl"}, {"long": False}):
        if view.keys() <= set(page.state.param):
            page.state.param.update(view)
            checks.CHECKS[name](page)
            checks.check_cards(page._cards)


@pytest.mark.parametrize("sigma", [0.5, 0.7, 2.5])
def test_lms_error_and_c0_are_said_to_fall_when_hot_or_cold(opened, sigma):
    page = opened("transient", f"sigma={sigma}")
    checks.finite_time(page)
    for name in ("error", "coefficient"):
        caption = page._cards[name].caption
        fold = re.match(rf"LM's [^.]*? {checks.NUMBER}-fold", checks.words(caption))
        assert checks.read(fold[1]) > 30
    caption.object = caption.object.replace(f"{fold[1]}-fold", "20-fold")
    with pytest.raises(AssertionError, match="20-fold"):
        checks.finite_time(page)


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("transient", "diffusion=0.002"),
        ("stationary", "diffusion=0.002&h=0.05,0.1&observable=x"),
        pytest.param("inertia", "mass=18&h=0.01,0.02&scheme=BAOAB", marks=pytest.mark.slow),
        pytest.param("scheme", "diffusion=0.002", marks=pytest.mark.slow),
    ],
)
def test_with_units_every_time_rate_and_axis_has_its_own(opened, name, query):
    page = opened(name, f"{WATER}&{query}")
    assert page.state.drawn.spec.units
    panes = [page.setting, *(pane for card in page.built for pane in (card.caption, card.table))]
    text = " ".join(map(checks.words, panes))
    quantity = r"\b[hτγm] = |run of T = |at T = |rate of |gap is |time of |off at "
    endings = re.findall(rf"(?:{quantity}){checks.NUMBER}(.{{0,9}})", text)
    assert endings
    assert [each for each in endings if not re.match(r"[ /]\(?(ps|nm|kJ)", each[1])] == []
    charts = [chart for card in page.built for chart in card.charts()]
    for label in {label for chart in charts for label in (chart.xlabel, chart.ylabel)}:
        assert re.search("ps|nm|L2|true − scheme|force eval|temperature|θ", label)


def test_a_downloaded_figure_says_what_it_shows(opened):
    page = opened("stationary", "potential=a%20x^4&param=a=2&h=0.01,0.02&observable=x^3")
    page.state.param.update(place=0, inspected="heun")

    def heading(name):
        figure = figure_of(page._cards[name].charts(), {}, {})
        return " ".join(figure.get_suptitle().split())

    assert re.match(
        r"One trajectory V = .*a = 2, σ = 1.414.* Heun at h = 0.01\.", heading("trajectory")
    )
    assert "The true mean of x^3 is" in heading("average")


def test_a_label_leaves_a_curve_that_runs_through_its_first_place():
    def chart_with(label):
        drawing = Drawing((0, 1), (0, 1))
        drawing.line(np.array([0.0, 1.0]), np.array([0.52, 0.52]), "red")
        label(drawing)
        return Chart(drawing, "x", "y")

    fixed = chart_with(lambda drawing: drawing.label(1, 0.5, "words"))
    moved = chart_with(lambda drawing: drawing.label_along([1, 0], [0.5, 0.5], "words"))
    assert checks.overlaps(fixed, 225, 220) == ["words"]
    assert moved.drawing.tables["labels"]["text"] == ["words"]
    assert checks.overlaps(moved, 225, 220) == []
