"""Reads the numbers back from each page's sentences, and holds them against its plots.

Nothing here looks at a snapshot, or shares a rule with the captions.
"""

import json
import re
from functools import cache
from html import unescape

import numpy as np
import pytest
from matplotlib.textpath import TextPath

from weakerror.app.components.plots.style import DASHES, look

NAMES = {"Euler": "euler", "Heun": "heun", "LM": "lm"}
NUMBER = r"(−?[\d.,]*\d(?:×10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+|e[-+]\d+)?)"


def words(pane):
    text = re.sub("<[^>]+>|[●■◆▲★✚⬢◈]</span> ", "", pane.object.replace("</p>", " "))
    return " ".join(unescape(text).split())


def read(text):
    digits = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")
    return float(text.replace("×10", "e").translate(digits))


def quoted(text):
    """What a number of two digits or more may stand for."""
    return pytest.approx(read(text), rel=0.051)


def drawing_of(card):
    return card.plots[0].chart().drawing


def colour_of(name):
    return look(NAMES.get(name, name)).colour


def lines(drawing, name, dash="solid"):
    style = colour_of(name), DASHES[dash]
    return [(x, y) for x, y, *rest, _ in drawing.rows("lines") if tuple(rest) == style]


def at(drawing, name, place):
    """The height of a scheme's exact line, which is NaN in a gap."""
    x, y = lines(drawing, name)[0]
    (index,) = np.flatnonzero(np.isclose(x, place, rtol=5e-3))
    return y[index]


def marks(drawing, name, place=None):
    """A scheme's markers, as their heights and shapes."""
    return [
        (y, shape)
        for x, y, colour, _, shape, *_ in drawing.rows("marks")
        if colour == colour_of(name) and (place is None or np.isclose(x, place, rtol=5e-3))
    ]


def is_crossed(drawing, name, h):
    return any(shape == "x" for _, shape in marks(drawing, name, h))


def check_fall(text, y):
    """Of a phrase about one curve, which must give its fall if it ends visibly below its peak."""
    fold, peak = re.search(rf"(at least )?{NUMBER}-fold", text), np.nanmax(y)
    if last := re.search(rf"(?:to|is|ends|reaches|off at) (below )?{NUMBER}", text):
        assert np.isnan(y[-1]) if last[1] else y[-1] == quoted(last[2]), text
    if not fold:
        assert "levels off" in text or not y[-1] < peak / 1.1, text
    elif fold[1]:
        assert np.isnan(y[-1]), text
        assert not last or peak / read(last[2]) == pytest.approx(read(fold[2]), rel=0.15), text
    else:
        assert peak / y[-1] == quoted(fold[2]), text


def check_multiples(text, subject, height):
    """Gives the schemes that were compared with the subject."""
    multiples = dict(re.findall(rf"(\w+)'s is {NUMBER} times", text))
    for name, ratio in multiples.items():
        assert height(name) / height(subject) == quoted(ratio), text
    return set(multiples)


def check_ranking(text, drawing, names, h):
    """Every scheme with a line at the chosen h is ranked there, and none with a cross."""
    assert f"h = {h:.3g}" in text or "is exact" in text
    drawn = {n for n in names if at(drawing, n, h) > 0 and not is_crossed(drawing, n, h)}
    ranked = set()
    if best := re.search(rf"(\w+)'s (?:L2 |KL )?error is {NUMBER}", text):
        assert at(drawing, best[1], h) == quoted(best[2]), text
        assert at(drawing, best[1], h) == min(at(drawing, name, h) for name in drawn), text
        ranked = {best[1]} | check_multiples(text, best[1], lambda name: at(drawing, name, h))
    assert ranked == drawn, text


def check_slopes(card, column):
    """A slope in the table must be that of some run of the line's points."""
    for row in re.findall("<tr><td>(.*?)</td></tr>", card.table.object):
        cells = [re.sub("<[^>]+>", "", cell).split(" ") for cell in row.split("</td><td>")]
        if re.fullmatch(r"-?[\d.]+", cells[column][0]):
            x, y = np.log(lines(drawing_of(card), cells[0][-1])[0])
            x, y = x[np.isfinite(y)], y[np.isfinite(y)]
            runs = [slice(a, b + 1) for a, b in zip(*np.triu_indices(x.size, 1), strict=True)]
            runs += [[a, b] for a, b in zip(*np.triu_indices(x.size, 1), strict=True)]
            slopes = np.array([np.polyfit(x[run], y[run], 1)[0] for run in runs])
            assert np.abs(slopes - float(cells[column][0])).min() < 0.03, row


@cache
def width_of(text):
    """In pixels, in a font that is wider than the page's."""
    return 0.92 * TextPath((0, 0), text, size=13).get_extents().width if text.strip() else 0


def overlaps(chart, width, height):
    """The labels that lie on a line, a marker or another label, in a frame of so many pixels."""
    drawing = chart.drawing

    def pixels(x, y):
        axes = (x, drawing.x, chart.log_x, width), (y, drawing.y, drawing.log_y, height)
        scaled = [
            [np.log(np.float64(part)) if log else np.float64(part) for part in (values, ends)]
            for values, ends, log, _ in axes
        ]
        shares = [(values - low) / (high - low) for values, (low, high) in scaled]
        return np.column_stack(shares) * (width, height)

    ink = [pixels(drawing.tables["marks"]["x"], drawing.tables["marks"]["y"])]
    for x, y, *_ in drawing.rows("lines"):
        points = pixels(x, y)
        ink.append(np.linspace(points[:-1], points[1:], 2 + 600 // (1 + len(x))).reshape(-1, 2))
    ink, covered = np.vstack(ink), []
    for x, y, text, align, _ in drawing.rows("labels"):
        size = np.array([width_of(text), 12])
        low = pixels([x], [y])[0] - (size[0] if align == "right" else 0, 0)
        outside = (low < -1).any() or (low + size > (width + 1, height + 1)).any()
        if text and (outside or ((ink > low) & (ink < low + size)).all(axis=1).any()):
            covered.append(text)
        ink = np.vstack([ink, low + size * np.mgrid[0:1:20j, 0:1:5j].reshape(2, -1).T])
    return covered


def check_cards(cards):
    """What holds of every card: sound words, and clear labels on a phone and on a wide screen."""
    for name, card in cards.items():
        assert not re.search(r"\b(nan|inf|None)\b", words(card.caption) + words(card.table))
        for plot in card.plots:
            for width in (225, 900):
                with np.errstate(all="ignore"):
                    assert not overlaps(plot.chart(), width, plot.pane.object.height - 60), name


def finite_time(page):
    cards = page._cards
    errors, text = drawing_of(cards["error"]), words(cards["error"].caption)
    heights = {name: lines(errors, name)[0][1] for name in NAMES}
    spoken = set(re.findall(r"(\w+) loses", text))
    for name, rest in re.findall(r"(\w+)'s (?:L2|KL) error (.*?\.)(?= |$)", text):
        if np.isfinite(heights[name]).any():
            check_fall(rest.split(", where")[0], heights[name])
        time = re.search(f"τ = {NUMBER}", rest)[1]
        assert lines(errors, name)[0][0][-1] == pytest.approx(read(time))
        spoken |= {name} | check_multiples(rest, name, lambda name: heights[name][-1])
    assert spoken == set(NAMES), text

    text = words(cards["histogram"].caption)
    for name in NAMES if page.state.measure == "l2" else ():
        if phrase := re.search(rf"{name}'s(?: error falls)?( (at least )?{NUMBER}-fold)?", text):
            check_fall(phrase[0], heights[name])
        else:
            assert np.isnan(heights[name][-1]) or f"{name} loses" in words(cards["error"].caption)

    c0, text = drawing_of(cards["coefficient"]), words(cards["coefficient"].caption)
    sentences = re.findall(r"(\w+)'s \|C₀\| (.*?\.)(?= |$)", text)
    assert [name for name, _ in sentences] == ["LM", "Euler"]
    for name, rest in (each for each in sentences if "throughout" not in each[1]):
        x, y = lines(c0, name)[0]
        check_fall(rest.split(", at a")[0], y)
        # Further down, the line is mostly the solver's rounding.
        x, y = (values[y > 1e-9 * np.nanmax(y)] for values in (x, y))
        late = x >= 0.75 * x[-1]
        if "levels off" in rest:
            assert y[late] == pytest.approx(y[-1], rel=0.1), rest
        if rate := re.search(f"fitted rate of {NUMBER}", rest):
            seen = -np.diff(np.log(y[-max(3, late.sum()) :])) / np.diff(x[-max(3, late.sum()) :])
            assert seen == pytest.approx(read(rate[1]), rel=0.5), rest
    if not drawing_of(cards["order"]).blank:
        check_slopes(cards["order"], 1)


def long_time(page):
    cards, h = page._cards, page.state.h
    errors, text = drawing_of(cards["error"]), words(cards["error"].caption)
    check_ranking(text, errors, NAMES, h)
    check_slopes(cards["error"], 2)
    for name in NAMES:
        called_unstable = re.search(f"Unstable at [^:]*:[^.]*{name}", text)
        assert bool(called_unstable) == is_crossed(errors, name, h)
        assert f"{name} is exact" not in text or np.isnan(lines(errors, name)[0][1]).all()

    for name, size in re.findall(rf"(\w+)'s is {NUMBER} too", words(cards["average"].caption)):
        assert at(drawing_of(cards["average"]), name, h) == quoted(size)

    runs, text = drawing_of(cards["run-length"]), words(cards["run-length"].caption)
    if said := re.search(rf"bias of {NUMBER} (at|before) T = {NUMBER}", text):
        (x, y), bias = lines(runs, "LM")[0], lines(runs, "LM", "dotted")[0][1][0]
        assert bias == quoted(said[1])
        assert x[0] <= 1.05 * read(said[3]) <= x[-1]
        # Where the noise equals the bias, the two make √2 times the bias.
        height = np.interp(read(said[3]), x, y) / bias
        assert height == pytest.approx(2**0.5, rel=0.03) if said[2] == "at" else height < 1.42
    else:
        assert not lines(runs, "LM", "dotted")

    costs, text = drawing_of(cards["cost"]), words(cards["cost"].caption)
    if said := re.search(rf"error of {NUMBER}, (\w+) .*?cost of {NUMBER}", text):

        def cost(name):
            x, y = np.log(lines(costs, name, "dotted")[0])
            assert y[0] > np.log(read(said[1])) > y[-1], text
            return np.exp(np.interp(-np.log(read(said[1])), -y, x))

        multiples = {said[2]: "1"} | dict(re.findall(rf"(\w+)'s is {NUMBER} times", text))
        assert multiples.keys() == {name for name in NAMES if lines(costs, name)}
        assert cost(said[2]) == pytest.approx(read(said[3]), rel=0.08), text
        for name, ratio in multiples.items():
            assert cost(name) / cost(said[2]) == pytest.approx(read(ratio), rel=0.08), text
            assert read(ratio) >= 1
    else:
        assert costs.blank


def inertia(page):
    cards, h, names = page._cards, page.state.h, page.state.drawn.spec.scheme
    errors, text = drawing_of(cards["error"]), words(cards["error"].caption)
    check_ranking(text, errors, names, h)
    for word, verb, limit in re.findall(r"(\w+) (has landed on|onto) (\w+)", text):
        (track,) = (row[:2] for row in errors.rows("lines") if row[2] == colour_of(limit) + "40")
        gap = np.nanmax(np.abs(np.log([at(errors, word, h) for h in track[0]] / track[1])))
        assert gap > 0.02 if verb == "onto" else gap < 0.05, text

    card = cards["temperature"]
    readings = dict(re.findall(rf"(\w+) reads {NUMBER}%", words(card.caption)))
    for word in (word for word in names if not is_crossed(drawing_of(card), word, h)):
        height = 100 * at(drawing_of(card), word, h)
        assert height == quoted(readings.pop(word)) if height > 0 else word not in readings
    assert not readings

    text, word = words(cards["friction"].caption), page.state.inspected_scheme
    for size, gamma in re.findall(rf"(?:is|and) {NUMBER} at γ = {NUMBER}", text):
        assert at(drawing_of(cards["friction"]), word, read(gamma)) == quoted(size)

    text = words(cards["largest-step"].caption)
    if said := re.search(rf"With (\w+).* below {NUMBER} as far as h = {NUMBER}", text):
        x, y = lines(errors, said[1])[0]
        assert not (y[x <= 0.99 * read(said[3])] > read(said[2])).any(), text


def workshop(page):
    card = page._cards["coefficient"]
    text = words(card.caption)
    if said := re.search(r"of \w+ ((falls|ends|reaches|levels).*?\.)(?= |$)", text):
        # The typed step's line is drawn first, under the others.
        check_fall(said[1], drawing_of(card).tables["lines"]["ys"][0])
    else:
        assert np.isnan(drawing_of(card).tables["lines"]["ys"][0]).all(), text

    card, kind = page._cards["error"], "long" if page.state.long else "finite"
    if said := re.search(rf"{kind}-time slope is {NUMBER}", words(card.caption)):
        x, y = (np.log(drawing_of(card).tables["lines"][axis][2]) for axis in ("xs", "ys"))
        slopes = np.diff(y[np.isfinite(y)]) / np.diff(x[np.isfinite(y)])
        assert slopes.min() - 0.01 < read(said[1]) < slopes.max() + 0.01


def plane(page):
    card = page._cards["map"]
    frames = re.findall('data-frames="(.*?)"', card.caption.object)
    if not frames:
        assert "no measured error" in words(card.caption)
        return
    for time, count in zip(*(json.loads(unescape(each)) for each in frames), strict=True):
        shades = card.plots[1].chart(float(time)).drawing.tables["cells"]["alpha"]
        assert str(np.count_nonzero(shades) or "none") == count

    card = page._cards["error"]
    table = words(card.table).replace("below ", "below")
    for name, bound, size in re.findall(rf"(Euler|Heun|LM)(below)?{NUMBER}", table):
        # The markers are drawn from the last time backwards.
        height, shape = marks(drawing_of(card), name)[0]
        assert height == quoted(size)
        assert (shape == "inverted_triangle") == bool(bound)


def check_sampled(text, drawing, name, h, scale=1):
    """A value must be a scheme's marker at h, and a bound must be its triangle."""
    ((height, shape),) = marks(drawing, name, h)
    assert (shape == "inverted_triangle") == bool(re.match("below|within", text)), text
    if margin := re.match(r"\(?([\d.]+) ± ([\d.]+)\)?(×10\S*[⁰¹²³⁴⁵⁶⁷⁸⁹])?", text):
        middle, spread = (read(part + (margin[3] or "")) for part in margin.groups()[:2])
        assert abs(scale * height - middle) <= spread, text
    else:
        assert scale * height == quoted(re.search(NUMBER, text)[1]), text


def particles(page):
    cards, h = page._cards, page.state.h
    errors, text = drawing_of(cards["error"]), words(cards["error"].caption)
    sizes = re.findall(r"(?:distances is|,| and) ([(b\d][^,]*?) for (\w+)", words(page.setting))
    for size, name in sizes:
        check_sampled(size, errors, name, h)
    drawn = {name for name in NAMES if marks(errors, name, h) and not is_crossed(errors, name, h)}
    assert {name for _, name in sizes} == drawn

    shapes = [shape for shape in errors.tables["marks"]["marker"] if shape != "x"]
    if shapes:
        clear = len(shapes) - shapes.count("inverted_triangle")
        assert f"{clear} of the {len(shapes)} errors" in text
    if lead := re.search(rf"(\w+) is {NUMBER} to {NUMBER} times nearer than (\w+)", text):
        best, second = (marks(errors, lead[i], h)[0][0] for i in (1, 4))
        assert 0.95 * read(lead[2]) < second / best < 1.05 * read(lead[3])
        assert best == min(marks(errors, name, h)[0][0] for name in drawn)

    card = cards["temperature"]
    for name, size in re.findall(r"(\w+) (?:runs|is right to) (.*?)%", words(card.caption)):
        check_sampled(size, drawing_of(card), name, h, scale=100)


def your_system(page):
    bias, text = drawing_of(page._cards["bias"]), words(page.setting)
    if said := re.search(rf"within {NUMBER}, use (\w+) with h = {NUMBER}", text):
        (level,) = (y[0] for _, y, _, dash, _ in bias.rows("lines") if dash == DASHES["dashed"])
        assert level == quoted(said[1])
        x, y = np.log(lines(bias, said[2], "dotted")[0])
        if (h := read(said[3])) > bias.x[0]:
            assert np.interp(np.log(h), x, y) < np.log(1.15 * level)
            assert lines(bias, said[2])[-1][0][0] == pytest.approx(h)
        assert not is_crossed(bias, said[2], h)

    card = page._cards["decay"]
    for name, fold in re.findall(rf"(\w+)'s C₀ falls at least {NUMBER}", words(card.caption)):
        heights = [height for height, _ in marks(drawing_of(card), name)]
        assert max(heights) / heights[0] >= read(fold)


CHECKS = {
    "transient": finite_time,
    "stationary": long_time,
    "inertia": inertia,
    "scheme": workshop,
    "plane": plane,
    "particles": particles,
    "advise": your_system,
}
