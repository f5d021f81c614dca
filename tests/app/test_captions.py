"""Each page's sentences, read back and held against what its plots draw, hot and cold."""

import json
import re
from html import unescape
from itertools import cycle

import numpy as np
import pytest

from tests.app.pages import settle
from weakerror.app.components.plots.style import POTENTIAL, look
from weakerror.app.components.state.base import Opening
from weakerror.app.studies.pages import PAGES
from weakerror.engine.model.potentials import PLANAR_POTENTIALS, POTENTIALS
from weakerror.engine.running.work import Phase

NAMES = {"Euler": "euler", "Heun": "heun", "LM": "lm"}
NUMBER = r"(−?[\d.]*\d(?:×10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)?)"
GALLERY = [(name, beta) for name in POTENTIALS for beta in (0.5, 3)]
over_the_gallery = pytest.mark.parametrize(("potential", "beta"), GALLERY)
# For the pages that take longer to solve.
in_turn = pytest.mark.parametrize(("potential", "beta"), [*zip(POTENTIALS, cycle([0.5, 3]))])


@pytest.fixture
def opened(pool):
    """Opens a page, and gives its cards once the solves that they show are done."""
    pages = []

    def open_page(name, query, until=lambda snapshot: snapshot.phase is not Phase.SOLVING):
        pages.append(page := PAGES[name](pool, Opening(query, paused=name != "plane")))
        assert page.state.link_warnings == []
        page.complete()
        settle(page.state, until)
        return page._cards

    yield open_page
    for page in pages:
        page.state.close()


def plain(pane):
    return unescape(re.sub("<[^>]+>|[●■◆▲★✚⬢◈]</span> ", "", pane.object))


def quoted(text):
    """What a number of two digits or more may stand for."""
    digits = text.replace("×10", "e").translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789"))
    return pytest.approx(float(digits), rel=0.051)


def line(drawing, name):
    """A scheme's solid line."""
    colour = look(NAMES.get(name, name)).colour
    return next((x, y) for x, y, c, dash, _ in drawing.rows("lines") if c == colour and not dash)


def at(drawing, name, place):
    x, y = line(drawing, name)
    index = np.abs(x - place).argmin()
    assert x[index] == pytest.approx(place, rel=0.01)
    return y[index]


def bears_out(verb, y):
    """Whether a reader of the curve would agree with the verb."""
    since_peak = y[y.argmax() :]
    dips = (y < np.maximum.accumulate(y) / 1.4) & (y < y[-1] / 1.4)
    return {
        "melt": y[-1] < 0.11 * y.max() and y[-1] < 1.6 * since_peak.min(),
        "shrink": y[-1] < 0.51 * y.max() and y[-1] < 1.6 * since_peak.min(),
        "stay": y[-1] > 0.49 * y.max() and y[-1] < 1.6 * y[y.size // 2],
        "dip": dips.any(),
        "keep": y[-1] > 1.4 * y[y.size // 2],
        "fall": y[-1] < y[0] and y[-1] < 1.6 * since_peak.min(),
        "rise": y[-1] > y[0],
        "decay": y[-1] < 0.8 * y[y.size // 2 :].max(),
        "level": 0.7 < y[-1] / y[2 * y.size // 3] < 1.4,
        "still growing": y[-1] > y[-2],
    }[verb]


def check_ranking(text, height):
    """Of a sentence that says how many times larger the other errors are. Gives the least."""
    best = re.search(r"(\w+)'s L2", text)[1]
    ratios = re.findall(rf"(\w+)'s is {NUMBER} times", text)
    for name, ratio in ratios:
        assert height(name) / height(best) == quoted(ratio)
        assert height(name) >= height(best)
    return best, len(ratios)


def check_finite_time(cards):
    errors, c0 = (cards[name].charts()[0].drawing for name in ("error", "coefficient"))
    text = plain(cards["error"].caption)
    best, others = check_ranking(text, lambda name: line(errors, name)[1][-1])
    assert others == 2
    assert bears_out(re.search("error (fall|rise|dip)", text)[1], line(errors, best)[1])
    for value, time in re.findall(rf"(?:from|to) {NUMBER} at τ = ([\d.]*\d)", text):
        assert at(errors, best, float(time)) == quoted(value)

    text = plain(cards["histogram"].caption)
    fates = re.findall(r"(\w+)'s(?=[^;]*? (melt|shrink|stay|dip|keep))", text)
    assert len(fates) == 3
    for name, verb in fates:
        assert bears_out(verb, line(errors, name)[1]), text

    # The wells, from the last picture: V's barriers, the true law and Gibbs's.
    lines = list(cards["histogram"].plots[0].chart(1e9).drawing.rows("lines"))
    (x, gibbs, *_), (wide, energy, colour, *_), *_, (_, law, *_) = lines
    assert colour == POTENTIAL
    tops = wide[1:-1][(energy[1:-1] > energy[:-2]) & (energy[1:-1] >= energy[2:])]
    now = np.bincount(np.searchsorted(tops, wide), law) / law.sum()
    due = np.bincount(np.searchsorted(tops, x), gibbs) / gibbs.sum()
    if said := re.search(r"not yet exchanged .* (\d+)% .* (\d+)%", text):
        well = (now - due).argmax()
        shares = [100 * now[well], 100 * due[well]]
        assert shares == pytest.approx([int(said[1]), int(said[2])], abs=2)
    assert (now - due).max() > 0.015 if said else (now - due).max() < 0.045

    sentences = re.findall(r"(\w+)'s C₀ (.*?\.)(?= |$)", plain(cards["coefficient"].caption))
    assert len(sentences) == 2
    for name, rest in sentences:
        y = line(c0, name)[1]
        if verb := re.search("decay(?=s)|level|still growing", rest):
            assert bears_out(verb[0], y[np.isfinite(y)]), rest
        if value := re.search(rf"−?{NUMBER} at τ", rest):
            assert y[-1] == quoted(value[1])


def test_a_cold_double_well_is_said_to_be_out_of_balance_and_not_to_melt(opened):
    cards = opened("transient", "potential=double-well&beta=3", lambda snapshot: snapshot.theory)
    check_finite_time(cards)
    caption = cards["histogram"].caption
    assert "dips, then grows again. The wells have not yet exchanged" in plain(caption)
    caption.object = caption.object.replace("dips, then grows again", "melts away")
    with pytest.raises(AssertionError, match="melts away"):
        check_finite_time(cards)


@pytest.mark.slow
@over_the_gallery
def test_the_finite_time_page(opened, potential, beta):
    query = f"potential={potential}&beta={beta}"
    check_finite_time(opened("transient", query, lambda snapshot: snapshot.theory))


@pytest.mark.slow
@over_the_gallery
def test_the_long_time_page(opened, potential, beta):
    h = POTENTIALS[potential].default_sweep_start
    cards = opened("stationary", f"potential={potential}&beta={beta}&h={h},{1.5 * h:g}")
    drawing, text = cards["error"].charts()[0].drawing, plain(cards["error"].caption)
    best, others = check_ranking(text, lambda name: at(drawing, name, h))
    assert at(drawing, best, h) == quoted(re.search(f"error is {NUMBER}", text)[1])
    assert others == 2 - ("LM is exact" in text) - text.count("resolution")
    assert ("LM is exact" in text) == (potential == "harmonic")

    text, drawing = plain(cards["run-length"].caption), cards["run-length"].charts()[0].drawing
    if bias := re.search(f"its bias of {NUMBER}", text):
        assert line(drawing, "LM")[1][-1] == quoted(bias[1])
    assert bias or potential == "harmonic"


@pytest.mark.slow
@in_turn
def test_the_inertia_page(opened, potential, beta):
    query = f"potential={potential}&beta={beta}&scheme=BAOAB,OBABO&h=0.1,0.1"
    cards = opened("inertia", query, lambda snapshot: snapshot.complete)
    drawing, text = cards["error"].charts()[0].drawing, plain(cards["error"].caption)
    heights = {word: np.nan_to_num(at(drawing, word, 0.1)) for word in ("BAOAB", "OBABO")}
    best = min(heights, key=heights.get)
    size = re.search(rf"{best}(?: is best, at|'s error is less than) {NUMBER}", text)[1]
    assert not heights[best] or heights[best] == quoted(size)

    card = cards["temperature"]
    readings = re.findall(rf"(\w+) reads {NUMBER}% too (hot|cold)", plain(card.caption))
    assert readings
    for word, percent, side in readings:
        assert 100 * at(card.charts()[0].drawing, word, 0.1) == quoted(percent)
        assert word != "BAOAB" or side == "cold"


@pytest.mark.slow
@in_turn
def test_the_workshop(opened, potential, beta):
    h = POTENTIALS[potential].default_h
    step = "x_next%20=%20x%2Bh*a(x)%2B(w%2Bw_next)/2"
    query = f"potential={potential}&beta={beta}&scheme=euler&h={h},{h / 2:g}&step={step}"
    card = opened("scheme", query)["coefficient"]
    # The typed step's is drawn first, under the others.
    text, y = plain(card.caption), card.charts()[0].drawing.tables["lines"]["ys"][0]
    y = y[np.isfinite(y)]
    if value := re.search(rf"is −?{NUMBER} at τ", text):
        assert y[-1] == quoted(value[1])
    else:
        assert "decays to zero" in text
        assert bears_out("decay", y)


@pytest.mark.slow
@pytest.mark.parametrize(("potential", "warmth"), [*zip(PLANAR_POTENTIALS, cycle([0.8, 1.4]))])
def test_the_planes_sentence_is_of_the_frame_on_screen(opened, potential, warmth):
    chosen = PLANAR_POTENTIALS[potential]
    query = f"potential={potential}&sigma={warmth * chosen.default_sigma}&scheme=euler&bins=8"
    query += f"&horizon={6 * chosen.default_h:g}"
    card = opened("plane", query, lambda snapshot: snapshot.sampled)["map"]
    listed = re.findall('data-frames="(.*?)"', card.caption.object)
    times, counts = (json.loads(unescape(each)) for each in listed)
    assert list(map(float, times)) == pytest.approx(chosen.default_h * np.arange(1, 7))
    for time, count in zip(times, counts, strict=True):
        shades = card.plots[1].chart(float(time)).drawing.tables["cells"]["alpha"]
        assert str(np.count_nonzero(shades) or "none") == count
