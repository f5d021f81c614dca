"""The public names document themselves, and the files made from them are current."""

import dataclasses
import doctest
import inspect
import json

import pytest

import weakerror
from weakerror.app.cli.options import read_options
from weakerror.engine.studies.catalogue import STUDIES

NumpyDocString = pytest.importorskip("numpydoc.docscrape").NumpyDocString
reference = pytest.importorskip("docs.reference")
DOCUMENTED = reference.documented()
CALLABLE = [name for name, item in DOCUMENTED.items() if inspect.isfunction(item)]


def names_under(heading, item):
    rows = NumpyDocString(inspect.getdoc(item))[heading]
    assert all(row.desc for row in rows)
    return {name for row in rows for name in row.name.split(", ")}


@pytest.mark.parametrize("name", CALLABLE)
def test_a_function_names_and_explains_its_arguments_and_its_example_runs(
    name, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    item = DOCUMENTED[name]
    assert names_under("Parameters", item) == inspect.signature(item).parameters.keys() - {"self"}
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(item), {}, name, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > outcome.failed == 0


@pytest.mark.parametrize("name", [n for n, c in DOCUMENTED.items() if dataclasses.is_dataclass(c)])
def test_a_class_documents_its_fields(name):
    fields = {f.name for f in dataclasses.fields(DOCUMENTED[name]) if f.name[0] != "_"}
    assert names_under("Attributes", DOCUMENTED[name]) - {"warnings"} == fields


@pytest.mark.parametrize("study", STUDIES)
def test_every_flag_is_a_keyword(study):
    keywords = inspect.signature(getattr(weakerror, study)).parameters
    flags = read_options([study]).keys() - {"command", "show", "port"}
    assert flags == keywords.keys() - {"kt", "preconditioner"}


def test_other_spellings_and_the_output_keywords(tmp_path, capsys):
    figure = tmp_path / "errors.svg"
    result = weakerror.stationary(dt=0.2, kt=0.5, figure=figure, json=True)
    assert result["lm"].l2 == weakerror.stationary(h=0.2, beta=2)["lm"].l2
    assert json.loads(capsys.readouterr().out)["results"][2]["l2"] == result["lm"].l2
    assert "<svg" in figure.read_text(encoding="utf-8")
    with pytest.raises(weakerror.FileError, match="overwrite"):
        weakerror.stationary(h=0.2, figure=figure)
    with pytest.raises(weakerror.SpecError, match="dt: it sets the same thing as h"):
        weakerror.stationary(h=0.2, dt=0.1)


def test_a_notebook_shows_the_warnings_and_then_a_table_and_text_stays_text():
    with pytest.warns(weakerror.AccuracyWarning):
        result = weakerror.stationary(h=0.2, define="mine: x_next = x + 2*h*a(x) + w")
    result.notes.append("<script>")
    page = result._repr_html_()
    assert page.index("Warning") < page.index("<table") < page.index("&lt;script&gt;")
    assert f"<td>{result['lm'].l2:.4g}</td>" in page


@pytest.mark.parametrize("path", reference.FILES, ids=lambda path: path.name)
def test_the_written_files_are_current(path):
    assert path.read_text(encoding="utf-8") == reference.FILES[path](), (
        "run python -m docs.reference"
    )


@pytest.mark.slow
def test_the_tutorial_runs_and_writes_its_figure(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(reference.ROOT / "docs/tutorial.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path, timeout=300)
    shown = {
        kind for c in notebook.cells for o in c.get("outputs", ()) for kind in o.get("data", ())
    }
    assert {"text/html", "image/png"} <= shown
    assert (tmp_path / "step-size.pdf").read_bytes().startswith(b"%PDF")
