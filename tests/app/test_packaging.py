import shutil
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = ("app", "engine", "static")


def python(*arguments, cwd):
    return subprocess.check_output([sys.executable, *arguments], cwd=cwd, text=True).strip()


def test_the_package_has_the_studies_and_a_version_and_runs_as_a_module(tmp_path):
    code = (
        "import sys, weakerror\n"
        "assert 'numpy' not in sys.modules\n"
        "assert len(weakerror.transient(horizon=0.2)) == 3\n"
        "assert weakerror.SpecError is weakerror.engine.SpecError\n"
        "assert not {'panel', 'bokeh', 'holoviews'} & set(sys.modules)\n"
        "print(weakerror.__version__)"
    )
    assert python("-c", code, cwd=tmp_path) == version("weakerror")
    assert python("-m", "weakerror", "--version", cwd=tmp_path) == version("weakerror")


@pytest.mark.parametrize("links", [True, False])
def test_the_wheel_holds_every_file_and_a_new_folder_too(tmp_path, links):
    """Git on Windows may write each link as a small file."""
    for name in (*FOLDERS, "src"):
        ignore = shutil.ignore_patterns("*.nb?")
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=ignore)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    for name in () if links else FOLDERS:
        (tmp_path / "src/weakerror" / name).unlink()
        (tmp_path / "src/weakerror" / name).write_text(f"../../{name}")
    (tmp_path / "engine/studies/new").mkdir()
    (tmp_path / "engine/studies/new/__init__.py").touch()

    code = "from setuptools import build_meta; print(build_meta.build_wheel('dist'))"
    wheel = python("-c", code, cwd=tmp_path).splitlines()[-1]
    found = {name for name in ZipFile(tmp_path / "dist" / wheel).namelist() if "-info/" not in name}
    assert found == {
        f"weakerror/{path.relative_to(tmp_path).as_posix()}"
        for name in FOLDERS
        for path in (tmp_path / name).rglob("*.*")
        if "__pycache__" not in path.parts
    } | {f"weakerror/{name}" for name in ("__init__.py", "__main__.py", "py.typed", "__init__.pyi")}
