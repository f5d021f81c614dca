"""A result in Python: printed, as a data frame, and as a figure one column wide."""

import io
import pickle
import warnings
from functools import cache
from itertools import pairwise

import matplotlib
import pytest

import weakerror
from weakerror.app.cli.main import main
from weakerror.app.components.plots.drawing import Chart, Drawing
from weakerror.app.components.plots.figure import render
from weakerror.app.components.plots.style import look

IN_UNITS = {"potential": "500*x**2", "units": "nm,kJ/mol,ps", "temperature": 300, "diffusion": 1e-3}
CALLS = {
    "transient": {"h": "0.16,0.32", "horizon": 0.96},
    "coefficient": {"horizon": 0.96},
    "stationary": {"h": "0.2,0.4,0.8"},
    "inertia": {"h": "0.8", "scheme": "BAOAB", "gammas": "0.5,2"},
    "kinetics": {"h": "0.2,0.4"},
    "particles": {"h": "0.002", "particles": 8, "horizon": 1, "equilibration": 1, "scheme": "lm"},
    "scheme": {"step": "euler", "scheme": "lm", "h": "0.2,0.4"},
}


@cache
def result_of(study):
    with warnings.catch_warnings(action="ignore"):
        return getattr(weakerror, study)(**CALLS[study])


@pytest.mark.parametrize(
    "study", [pytest.param(s, marks=pytest.mark.slow) if s == "particles" else s for s in CALLS]
)
def test_a_printed_result_is_the_commands_output(study, capsys):
    settings = dict(CALLS[study])
    words = [settings.pop("step")] if "step" in settings else []
    assert main([study, *words, *(f"--{name}={value}" for name, value in settings.items())]) == 0
    command = capsys.readouterr().out
    print(pickle.loads(pickle.dumps(result_of(study))))
    assert capsys.readouterr().out == command


def test_a_result_prints_its_numbers_where_there_are_no_greek_letters(monkeypatch):
    result = result_of("stationary")
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr("sys.stdout", stream)
    print(result, flush=True)
    text = stream.buffer.getvalue().decode("cp1252")
    assert "sigma = 1.41421" in text
    assert f"{result['euler', 0.4].l2:.5e}" in text


def test_a_data_frame_carries_its_units():
    result = weakerror.coefficient(**IN_UNITS, h="0.1 ps", horizon=0.5, observable="x**2")
    frame = result.to_dataframe()
    units = frame.attrs["units"]
    assert (units["h"], units["time"], units["decay_rate"]) == ("ps", "ps", "1/ps")
    assert units["c0"] == units["accuracy"] == "unit of φ/ps"
    assert set(frame["units"]) == {"nm,kJ/mol,ps"}
    assert "<th>h (ps)</th>" in result._repr_html_()

    bare = result_of("stationary").to_dataframe()
    assert bare.attrs["units"] == {}
    assert "units" not in bare


def one_column(result, view):
    figure = result.plot(view, backend="matplotlib")
    figure.set_size_inches(3.4, 2.6)
    figure.tight_layout()
    figure.draw_without_rendering()
    return figure


@pytest.mark.parametrize(
    ("study", "view"),
    [("transient", "order"), ("stationary", "cost"), ("inertia", "gamma"), ("scheme", "c0")],
)
def test_a_figure_one_column_wide_is_whole_and_names_its_lines(study, view):
    result = result_of(study)
    figure = one_column(result, view)
    (axes,), (legend,) = figure.axes, figure.legends
    for part in (legend, axes.xaxis.label, axes.yaxis.label):
        corners = part.get_window_extent().corners()
        assert all(figure.bbox.padded(1).contains(*corner) for corner in corners)
    assert not legend.get_window_extent().overlaps(axes.get_tightbbox())
    ticks = [text for text in axes.get_xticklabels(which="both") if text.get_text()]
    assert not any(
        a.get_window_extent().overlaps(b.get_window_extent()) for a, b in pairwise(ticks)
    )

    entry = result.results[0]
    name = result._snapshot.spec.label(entry.scheme)
    assert name in [text.get_text() for text in legend.get_texts()]
    assert name in axes.get_legend_handles_labels()[1]


def test_a_labelled_line_holds_its_schemes_numbers():
    result = result_of("stationary")
    lines, labels = one_column(result, "error").axes[0].get_legend_handles_labels()
    assert labels == ["Euler", "Heun", "LM"]
    for line, scheme in zip(lines, ("euler", "heun", "lm"), strict=True):
        assert line.get_ydata() == pytest.approx([e.l2 for e in result if e.scheme == scheme])


def test_a_legend_that_the_user_removed_stays_away():
    figure = result_of("stationary").plot(backend="matplotlib")
    figure.legends[0].remove()
    figure.set_figwidth(3.4)
    assert figure.legends == []


def test_dollar_signs_in_a_name_are_drawn_as_text():
    name = "$ per $_x^"
    drawing = Drawing()
    drawing.line([1, 2], [1, 2], look(name).colour)
    drawing.label(2, 2, name)
    chart = Chart(drawing, name, name, title=name, heading=name)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        svg = render([chart], {name: name}, {}, "svg").decode()
    assert svg.count(f">{name}</text>") == 6


def test_advice_prints_and_tabulates_its_recommendation():
    result = weakerror.advise(lambda x: -x, [0.0, 0.0], beta=1, scheme="euler,lm", horizon=200)
    advised = result.advice[result.best]["h"]
    assert f"h = {advised:g}" in str(result)
    frame = result.to_dataframe()
    assert set(frame[frame["best"]]["scheme"]) == {result.best}
    by_scheme = frame.groupby("scheme")["recommended_h"].first().to_dict()
    assert by_scheme == {name: advice["h"] for name, advice in result.advice.items()}
