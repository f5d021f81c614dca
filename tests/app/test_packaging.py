import tomllib
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).parents[2]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]


def test_every_package_is_listed_for_the_wheel():
    found = {
        ".".join(("weakerror", *path.parent.relative_to(ROOT).parts))
        for folder in SETUP["package-dir"].values()
        for path in (ROOT / folder).rglob("*.py")
    }
    assert found == set(SETUP["packages"])


def test_the_lessons_are_listed():
    assert SETUP["package-data"]["weakerror.app.lessons"] == ["*.md"]
    assert list(ROOT.glob("app/lessons/*.md"))


def test_every_file_that_the_page_needs_is_listed():
    patterns = [*SETUP["package-data"]["weakerror.static"], "*.py", "*.png"]
    names = [path.name for path in (ROOT / "static").glob("*.*")]
    assert [name for name in names if not any(fnmatch(name, p) for p in patterns)] == []
