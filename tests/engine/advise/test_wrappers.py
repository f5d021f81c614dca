"""The manual's wrappers round numba, JAX and OpenMM, on springs whose bias is known."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import weakerror
from tests.support import STANDARD_ERRORS
from weakerror.engine.analysis.estimate import Z95

PAGE = (Path(__file__).parents[3] / "docs/advise.md").read_text(encoding="utf-8")
# The pages' other Python is run as it stands. These are model files.
MODELS = dict(re.findall(r"(?s)### (\w+)\n.*?```py\n(.*?)```", PAGE.partition("## Forces")[2]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")
@pytest.mark.parametrize(("library", "spring"), [("numba", 1), ("JAX", 1), ("OpenMM", 1000)])
def test_eulers_variance_is_too_large_by_the_known_factor(library, spring, tmp_path):
    pytest.importorskip(library.lower())
    (tmp_path / "model.py").write_text(MODELS[library], encoding="utf-8")
    settings = {"scheme": "euler", "observable": "x^2", "h": 0.2 / spring, "horizon": 40 / spring}
    result = weakerror.advise(tmp_path / "model.py", workers=2, **settings)
    entry, variance = result["euler"], result.spec["sigma"] ** 2 / 2 / spring
    allowed = STANDARD_ERRORS * (entry.observable_error_high - entry.observable_error) / Z95
    truth = variance * (1 - 1 / 0.9)
    assert np.abs(entry.observable_error - truth) < allowed < abs(truth) / 3
    assert result.curvature == pytest.approx(spring, rel=0.01)
    assert result.warnings == []


@pytest.mark.slow
def test_a_model_file_with_numbas_cache_runs_twice(tmp_path):
    (tmp_path / "model.py").write_text(MODELS["numba"], encoding="utf-8")
    line = "-m weakerror advise model.py --scheme lm --horizon 5 --replicas 4 --workers 1"
    command = [sys.executable, *line.split()]
    first = subprocess.check_output(command, cwd=tmp_path)
    assert list(tmp_path.glob("__pycache__/*.nbc"))
    assert subprocess.check_output(command, cwd=tmp_path) == first
