"""Every example in the docs runs, and prints what the docs say."""

import re
import shlex
from pathlib import Path

import pytest

from docs import scheme_table
from weakerror.app.cli.main import main
from weakerror.app.lessons.tour import tour
from weakerror.app.studies.pages import PAGES

ROOT = Path(__file__).parents[1]
TEXT = "\n".join(
    p.read_text(encoding="utf-8") for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
)
STUDY = r"(?m)^weakerror (?!serve)(.*)"
BLOCKS = [b for b in re.findall(r"(?s)```sh\n(.*?)```", TEXT) if re.search(STUDY, b)]


@pytest.mark.parametrize("block", BLOCKS, ids=range(len(BLOCKS)))
def test_commands(block, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", TEXT)[1])
    for line in re.findall(STUDY, block):
        assert main(shlex.split(line)) == 0
        assert capsys.readouterr().out


def test_the_example_lesson(tmp_path, monkeypatch):
    (tmp_path / "wells.md").write_text(re.search(r"(?s)```markdown\n(.*?)```", TEXT)[1])
    monkeypatch.setenv("WEAKERROR_LESSONS", str(tmp_path))
    lessons, faults = tour()
    assert (lessons[-1].title, faults) == ("Two wells", {})
    assert all(f"`{card}`" in TEXT for page in PAGES.values() for card in page.cards())


EXAMPLES = re.findall(r"(?s)```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", TEXT)


@pytest.mark.parametrize(("code", "output"), EXAMPLES, ids=range(len(EXAMPLES)))
def test_python(code, output, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out.endswith(output)


@pytest.mark.slow
def test_the_scheme_table_is_current():
    assert scheme_table.PAGE.read_text(encoding="utf-8") == scheme_table.updated_page()
