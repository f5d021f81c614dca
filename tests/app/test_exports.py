"""What a page gives away must repeat it, and what the command line keeps must open in a page."""

import csv
import io
import shlex
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas
import pytest

from tests.app.pages import settle, words
from weakerror.app.cli.options import read_options
from weakerror.app.components.exports import csv_of
from weakerror.app.components.plots.drawing import Chart, Drawing
from weakerror.app.components.plots.figure import render
from weakerror.app.server import uploads
from weakerror.app.server.arrival import arrival_at
from weakerror.app.server.limits import UPLOAD_BYTES
from weakerror.app.studies.pages import PAGES
from weakerror.engine import FileError
from weakerror.engine.running.work import Phase
from weakerror.engine.storage.spec_files import command_text
from weakerror.engine.studies.catalogue import STUDIES

BOX = "particles=8&box=3&beta=4&equilibration=5&h=0.002,0.003"


@pytest.mark.parametrize("name", ["a;=1+1;b", "a\t@b", 'a;"+1', "a; -1,=2", "a\n=1", "a\r=1"])
def test_no_text_starts_a_formula_however_a_spreadsheet_splits_it(name):
    spec = SimpleNamespace(
        subject=name, own_schemes=(), scheme_values={"a": -1, "b": 2}, sigma=1.5, seed=1
    )
    table = pandas.DataFrame({"scheme": ["=1", "lm"], "error": [-0.5, np.nan]})
    text = csv_of(table, spec).decode("utf-8-sig")
    for delimiter in ",;\t":
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        cells = {cell.strip(' "') for row in rows for cell in row}
        assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-0.5"}
    # For one that splits on all three at once.
    assert ',"a = -1; b = 2",' in text
    read = pandas.read_csv(io.StringIO(text))
    np.testing.assert_equal(read["error"].to_numpy(), [-0.5, np.nan])
    assert read["potential"][0].replace("'", "") == f"V = {name}"


@pytest.mark.parametrize("formula", ["-a*cos(x) + (x)^2", "V(x) = |x|*a\n+ x^2", "x² − a x"])
def test_the_command_survives_a_real_shell(formula):
    spec = STUDIES["transient"].read({"potential": formula, "param": "a=1e-7", "method": "sample"})
    line = command_text(spec).replace("weakerror", "printf '%s\\0'", 1)
    arguments = subprocess.check_output(["sh", "-c", line], text=True).split("\0")[:-1]
    assert arguments == shlex.split(command_text(spec))[1:]
    options = read_options(arguments)
    assert STUDIES["transient"].read({name: options[name] for name in spec.settings}) == spec


SAMPLE = "--method sample --scheme lm"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"transient {SAMPLE} --h 0.32,0.16 --horizon 1 --paths 12345", "transient"),
        (f"coefficient {SAMPLE} --times 0.32 --observable sin(x) --paths 1000", "transient"),
        (f"stationary {SAMPLE} --h 0.8,0.3,0.4 --horizon 1e4", "stationary"),
        (f"transient {SAMPLE} --potential curved-channel --horizon 0.1 --paths 1e4", "plane"),
        (f"stationary {SAMPLE} --potential curved-channel --h 0.01,0.015 --horizon 100", "plane"),
        ("particles --horizon 2 --" + BOX.replace("&", " --"), "particles"),
    ],
)
def test_a_batch_run_opens_with_its_own_numbers(as_json, pool, tmp_path, line, name):
    entry = as_json(f"{line} --out {tmp_path}/a.run")["results"][-1]
    token = uploads.store("a.run", (tmp_path / "a.run").read_bytes())
    arrival = arrival_at(f"run={token}")
    page = PAGES[arrival.page](pool, arrival.opening)
    page.complete()
    settle(page.state, lambda s: s.phase in (Phase.PAUSED, Phase.FINISHED) and s.steps_done)
    shown, key = page.state.shown, (entry["scheme"], entry["h"])
    points = shown.sweep.points if name == "particles" else shown.sampled or shown.long.sampled
    assert (arrival.page, page.state.link_warnings) == (name, [])
    if "l2_high" in entry:
        assert np.array_equal(points[key].l2.high, np.ravel(entry["l2_high"]))
    else:
        assert points[key].tally.paths == entry["paths"]
    assert "nan" not in words(page).split()
    page.state.close()


def test_a_file_past_the_limit_is_refused_and_a_lost_one_is_explained():
    with pytest.raises(FileError, match="limit of 12 MB"):
        uploads.store("big.run", bytes(UPLOAD_BYTES + 1))
    arrival = arrival_at("run=gone&page=stationary&seed=4")
    assert arrival.page == "stationary"
    assert "no longer holds" in arrival.opening.warnings[0]


@pytest.mark.parametrize(("level", "listed"), [(1e-2, True), (1e-4, False)])
def test_the_key_lists_the_noise_floor_only_inside_the_frame(level, listed):
    drawing = Drawing((0, 1), (1e-3, 1), log_y=True)
    drawing.noise([0, 1], [level, level])
    svg = render([Chart(drawing, "x", "y")], {}, {"noise": "noise floor"}, "svg")
    assert (b"noise floor" in svg) == listed
