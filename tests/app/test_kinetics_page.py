"""The kinetics page's sentences, table and labels, read back and held against its plots.

By default a few notches are tried. With NOTCH_STRIDE=1, all are, on every gallery potential.
"""

import os
import re
from itertools import product

import numpy as np
import pytest

from tests.app import caption_checks as checks
from tests.app.caption_checks import NUMBER, quoted, read, words
from tests.app.pages import settle
from weakerror import kinetics
from weakerror.app.components.plots.style import TOO_MUCH
from weakerror.app.components.state.base import Opening
from weakerror.app.studies.kinetics.page import KineticsPage
from weakerror.app.studies.kinetics.plots import NAMES
from weakerror.engine.model.potentials import POTENTIALS

STRIDE = int(os.environ.get("NOTCH_STRIDE", "0"))
ERROR = rf"(unstable|not known|within {NUMBER}%|{NUMBER}%(?: ± \S+)? too (\w+))"


def cases():
    """A potential, a slider, and the place along it as a share of its range."""
    places = []
    for name, field in KineticsPage.form.fields.items():
        if field.slider:
            start, end, step = field.slider
            last = round((end - start) / step)
            places += [(name, n / last) for n in sorted({*range(0, last, STRIDE or last), last})]
    pairs = product(POTENTIALS, places) if STRIDE else zip(POTENTIALS, places, strict=False)
    return [(potential, *place) for potential, place in pairs]


@pytest.fixture
def opened(pool):
    pages = []

    def open_page(query="", slider=None, share=0):
        pages.append(page := KineticsPage(pool, Opening(query, paused=True)))
        assert page.state.link_warnings == []
        page.complete()
        if slider:
            (widget,) = page.view.select(lambda each: each.tags == ["slider", slider])
            value = widget.start + share * (widget.end - widget.start)
            page.state.settings.param.update({slider: f"{value:.6g}"})
        solve(page)
        assert page.state.error is None
        return page

    yield open_page
    for page in pages:
        page.notches.close()
        page.state.close()


def solve(page):
    settle(page.state, lambda _: not page.state.awaits_curves)
    page.state.finish_solving()


def check_error(text, drawing, name, h):
    """A phrase about one scheme at the right end of the plot."""
    said, x, y = re.match(ERROR, text), *checks.lines(drawing, name)[0]
    height = y[-1] if x.size and np.isclose(x[-1], h, rtol=5e-3) else np.nan
    assert (said[1] == "unstable") == checks.is_crossed(drawing, name, h), text
    if said[3]:
        assert 100 * height == quoted(said[3]), text
        assert drawing.y[0] < height < drawing.y[1], text
    else:
        assert np.isnan(height), text


def check_order(text, drawing, name):
    """An order's guide, laid through the line's first point, must stay near the points it names."""
    x, y = np.log(checks.lines(drawing, name)[0])
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if said := re.match(r"([\d.]+)(?: ± (\S+))?(?: \(\D*(\d+))?", text):
        order, margin, count = float(said[1]), float(said[2] or 0), int(said[3] or x.size)
        parts = [slice(first, first + count) for first in range(x.size - count + 1)]
        drifts = [np.ptp(y[part] - order * x[part]) / np.ptp(x[part]) for part in parts]
        assert order > 0
        assert min(drifts) < order / 8 + 2 * margin, text
    elif text != "not resolved":
        # With no order, the line may not be a rising straight one over the whole sweep.
        slopes = np.diff(y) / np.diff(x)
        whole = x.size == checks.lines(drawing, name)[0][0].size > 2
        assert not (whole and slopes.min() > 0.3 and np.ptp(slopes) < slopes.mean() / 5), text


def check_page(page):
    cards = page._cards
    rows = re.findall("<tr><td>(.*?)</td></tr>", cards["summary"].table.object)
    assert len(rows) == len(cards["rates"]._choice.options) > 0
    for row, quantity in zip(rows, cards["rates"]._choice.options.values(), strict=True):
        page.state.quantity = quantity
        title, _, *cells = row.split("</td><td>")
        text, drawing = words(cards["rates"].caption), checks.drawing_of(cards["rates"])
        assert NAMES[quantity] in title
        assert text.startswith(f"The {NAMES[quantity].lower()} at")
        h = read(re.search(f"h = {NUMBER}", text)[1])
        assert drawing.x[1] / 1.2 < h < drawing.x[1]
        for name, cell in zip(checks.NAMES, cells, strict=True):
            error, order = (re.sub("<[^>]+>", "", part) for part in cell.split("<br>"))
            assert f"{name}'s is {error}" in text
            check_error(error, drawing, name, h)
            check_order(order, drawing, name)
        assert quantity != "relaxation_rate" or "sampled" not in words(cards["rates"].key)
        checks.check_cards(cards)

    race, text = checks.drawing_of(cards["race"]), words(cards["race"].caption)
    drawn = [x[0] for x, _, colour, *_ in race.rows("lines") if colour == TOO_MUCH]
    places = re.findall(r"-?[\d.]+(?:e[-+]\d+)?", re.search("x = (.*) after", text)[1])
    assert list(map(float, places)) == pytest.approx(drawn, rel=1e-3, abs=1e-9)
    assert all(race.x[0] <= x <= race.x[1] for x in drawn)

    missed = checks.drawing_of(cards["missed"])
    assert missed.blank == ("No path" in words(cards["missed"].caption))
    if not missed.blank:
        (target, _), path, steps = missed.tables["lines"]["ys"]
        assert path.min() < target < path.max()
        assert not steps.min() < target < steps.max()


@pytest.mark.slow
@pytest.mark.parametrize(("potential", "slider", "share"), cases())
def test_the_sentences_are_true_of_the_plots(opened, potential, slider, share):
    check_page(opened(f"potential={potential}", slider, share))


def test_it_quotes_what_python_gives_and_follows_its_target(opened):
    page = opened()
    state, cards = page.state, page._cards
    check_page(page)
    assert "reaches x = 0 after a time of 12.7, on average" in words(cards["race"].caption)
    assert "changes sign" in words(cards["summary"].table)
    result = kinetics(
        potential="double-well", beta=3, start=-1, target=0, h=max(state.drawn.spec.h)
    )
    assert f"{result['lm'].passage_time_error:.0%} too long" in words(cards["summary"].table)

    state.move_target({"from": 0, "to": 1.3031})
    solve(page)
    assert state.drawn.spec.target == (1.3,)
    assert "does not fall" in words(cards["summary"].table)
    check_page(page)
    state.move_target({"from": 1.3, "to": -1})
    assert "at or beyond the target" in state.error.reason


def test_between_two_targets_with_units_every_number_has_its_own(opened):
    page = opened(
        "potential=-4*x&units=nm,kJ/mol&temperature=300&diffusion=0.5&start=0.2&target=0,0.8"
    )
    check_page(page)
    cards, beta = page._cards, page.state.drawn.spec.beta
    chance = np.expm1(-4 * beta * 0.2) / np.expm1(-4 * beta * 0.8)
    assert re.search(
        rf"x = 0 nm or 0.8 nm after a time of \S+ ps, .* chance {chance:.3g}",
        words(cards["race"].caption),
    )
    assert re.search(r"h = \S+ ps: ", words(cards["rates"].caption))
    assert re.search(r"h = \S+ ps\. .*Passage time ?[\d.]+ ps", words(cards["summary"].table))
    assert "x = 0.2 nm" in words(page.setting)
    for card in (cards["race"], cards["missed"]):
        assert all(note.endswith(" nm") for note in checks.drawing_of(card).tables["marks"]["note"])


def test_only_what_is_too_rare_goes_unsampled(opened):
    quick = opened("potential=cosine&beta=8&start=3.14&target=3.8")
    assert quick.state.drawn.spec.method == "sample"
    assert "too rare" not in words(quick._cards["race"].caption)
    assert "too slow to sample" in words(quick._cards["summary"].table)
    rare = opened("beta=18")
    assert "too rare to sample" in words(rare._cards["race"].caption)
    assert rare._cards["rates"].plots[0].has_data
