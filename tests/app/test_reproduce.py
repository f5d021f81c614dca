import re

import pytest

from weakerror.app.reproduction.experiment import read_scale
from weakerror.app.studies.experiments import EXPERIMENTS
from weakerror.app.studies.transient.reproduction import FiniteTime
from weakerror.engine.storage.run_files import open_run


@pytest.mark.slow
def test_a_small_reproduction_reports_and_goes_on(command, tmp_path):
    status, output, _ = command(f"reproduce --out {tmp_path} --scale 0.01")
    assert status == 0
    assert output.startswith("Expected time: about")
    report = (tmp_path / "report.html").read_text()
    for figure in re.findall(r'src="(.*?)\.svg"', report):
        assert (tmp_path / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert report.count("<img") == 4

    def verdict(claim):
        return re.search(rf"{re.escape(claim)}.*?class=\"(\w+)\"", report)[1]

    agreeing = [
        "s L2 error has order 1",
        "τ = 8.64, LM has order 2",
        "levels off",
        "limit is exact",
    ]
    assert {verdict(claim) for claim in agreeing} == {"agrees"}
    assert {verdict(claim) for claim in ("Theorem 3.1", "/(1 + h)", "stand in")} == {"differs"}
    # Two windows cannot fix LM's slope.
    assert verdict("LM&#x27;s radial error has order 2") == "open"
    assert "that build up within a window" in report
    assert "nan" not in re.findall(r"\w+", report)

    for scale, paths in ((0.001, 200_000), (0.02, 400_000)):
        finite = FiniteTime(tmp_path, scale, None, overwrite=False).job
        assert finite.spec.paths == paths
        assert (
            finite.checkpointer.run.saved.keys()
            == open_run(finite.checkpointer.path).saved.keys()
            != set()
        )
    assert "other settings" in command(f"reproduce --out {tmp_path} --seed 2")[2]


def test_the_largest_scale_is_the_papers(tmp_path):
    scale = read_scale("Paper")
    long, finite, box = (kind(tmp_path, scale, None, False).spec for kind in EXPERIMENTS)
    assert (long.horizon, long.replicas, finite.paths) == (2e8, 32, 2_560_000_000)
    assert (box.horizon, box.replicas, box.equilibration / box.baseline) == (20_000, 256, 1e6)
    assert not box.coupled


@pytest.mark.parametrize(
    ("option", "words"), [("--scale 1e9", "Or write paper"), ("", "it exists")]
)
def test_refusals(command, tmp_path, option, words):
    (tmp_path / "report.html").write_text("mine")
    status, _, errors = command(f"reproduce --out {tmp_path} {option}")
    assert (status, words in errors, len(list(tmp_path.iterdir()))) == (2, True, 1)
