"""A faulty force gets a message that names the cause, and nothing that is stored runs code."""

import io
import zipfile

import numpy as np
import pytest

import weakerror
from weakerror.app.cli.main import main
from weakerror.engine.storage.run_files import read_run
from weakerror.engine.storage.spec_files import open_spec
from weakerror.engine.studies.advise.spec import AdviceSpec

pytestmark = pytest.mark.filterwarnings("ignore::weakerror.AccuracyWarning")

SHORT = {"scheme": "lm", "horizon": 8, "replicas": 4, "workers": 1}
MODEL = """
import pathlib
import numpy as np
pathlib.Path("ran").touch()
x0, beta, vectorized = np.zeros(3), 2, True
def force(x):
    return -x - x * x * x
observable = {"far": lambda x: (x * x).sum(axis=1)}
"""


def quartic(x):
    return -x - x * x * x


def in_place(x):
    x *= -1
    return x


@pytest.mark.parametrize(
    ("force", "settings", "expected"),
    [
        (lambda x: (x * x).sum() / 2, {}, r"shape \(\) for x of shape \(3,\).*and not V"),
        (lambda x: -x[0], {"vectorized": True}, "for each row"),
        (lambda x: None, {}, "returned NoneType"),
        (lambda x: -x + 0j, {}, "returned complex"),
        (lambda x: x, {}, "wrong sign"),
        (lambda x: x + x**3, {}, "wrong sign"),
        (lambda x: 1e-6 * x**3, {}, "wrong sign"),
        (lambda x: -x / x, {}, r"NaN or infinity at x = \[0., 0., 0.\]"),
        (lambda x: np.sqrt(x + 1) - 1 - 2 * x, {}, "NaN or infinity at x"),
        (in_place, {}, "alters its argument"),
        (lambda x: np.random.default_rng().normal(-x), {}, "two answers"),
        (lambda x: x.mean() / 2 - x, {"vectorized": True}, "mixes the replicas"),
        (np.ones_like, {}, "nearly constant"),
        (quartic, {"observable": lambda x: x}, "observable: .*Return one number"),
        (quartic, {"observable": lambda x: np.log(x[0])}, "observable: it returned NaN"),
        (quartic, {"observable": {"a": 1}}, "a dict of them"),
        (quartic, {"tolerance": [1, 2]}, "one for each of"),
        (quartic, {"scheme": "mala"}, "scheme: 'mala' is unknown"),
        (quartic, {"x0": None}, "x0: give a position"),
        (quartic, {"x0": [0, np.nan]}, "must be finite"),
    ],
)
def test_a_fault_is_named(force, settings, expected):
    with pytest.raises(weakerror.SpecError, match=expected):
        weakerror.advise(force, **{"x0": np.zeros(3)} | SHORT | settings)


@pytest.mark.parametrize(("curl", "warned"), [(0, False), (0.2, True)])
def test_a_force_that_is_no_gradient_is_named_and_one_in_float32_is_not(curl, warned):
    def force(x):
        x = x.astype(np.float32)
        return quartic(x - 5) + curl * np.roll(x - 5, 1, axis=1)

    result = weakerror.advise(force, np.full(30, 5), vectorized=True, **SHORT)
    assert any("no gradient" in note for note in result.warnings) == warned


def test_an_exception_shows_the_users_line_and_the_run_resumes_with_the_same_force_only(tmp_path):
    calls, settings = [], SHORT | {"horizon": 200, "vectorized": True}

    def fragile(x):
        calls.append(None)
        return quartic(x) * (1 / (len(calls) < 9000))

    with pytest.raises(weakerror.SpecError, match=r"ZeroDiv.*line \d+: return quartic") as raised:
        weakerror.advise(fragile, np.zeros(3), out=tmp_path / "a.run", **settings)
    assert isinstance(raised.value.__cause__, ZeroDivisionError)
    content = (tmp_path / "a.run").read_bytes()
    assert read_run(io.BytesIO(content), "", 10**8).saved["lm", None]["steps"][0] > 0
    assert {n.split(".")[-1] for n in zipfile.ZipFile(io.BytesIO(content)).namelist()} == {
        "json",
        "npy",
    }

    for given, expected in [
        ({}, "holds no code"),
        ({"force": lambda x: 1.01 * quartic(x)}, "not the force"),
        ({"force": quartic, "observable": lambda x: x[:, 0]}, "give the same again"),
    ]:
        with pytest.raises(weakerror.SpecError, match=expected):
            weakerror.resume(tmp_path / "a.run", workers=1, **given)
    resumed = weakerror.resume(tmp_path / "a.run", force=quartic, workers=1)
    whole = weakerror.advise(quartic, np.zeros(3), **settings)
    assert resumed.to_dataframe().equals(whole.to_dataframe())


def test_only_the_users_own_command_runs_a_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "model.py").write_text(MODEL)
    line = "advise model.py --scheme lm --horizon 8 --workers 1 --out a.run"
    assert main(line.split()) == 0
    assert "β = 2" in capsys.readouterr().out
    (tmp_path / "ran").unlink()

    (tmp_path / "spec.toml").write_text('study = "advise"\nforce = "model.py"')
    with pytest.raises(weakerror.FileError, match="cannot name code"):
        open_spec(tmp_path / "spec.toml")
    with pytest.raises(weakerror.SpecError, match="cannot name code"):
        AdviceSpec.read(force="model.py")
    assert weakerror.resume("a.run").observables == ["far"]
    assert main(["resume", "a.run", "--horizon", "16"]) == 2
    assert "holds no code" in capsys.readouterr().err
    assert not (tmp_path / "ran").exists()

    assert main(["resume", "a.run", "--force", "model.py", "--workers", "1"]) == 0
    (tmp_path / "model.py").write_text(MODEL.replace("(x * x).sum", "abs(x).sum"))
    assert main(["resume", "a.run", "--force", "model.py"]) == 2
    assert "not what this run began with" in capsys.readouterr().err
    (tmp_path / "model.py").write_text(MODEL + "beta = undefined_name\n")
    assert main(["advise", "model.py"]) == 2
    assert "line 9: beta = undefined_name" in capsys.readouterr().err


def test_a_warm_up_that_was_stopped_goes_on_from_its_last_stage(tmp_path):
    calls, settings = [], SHORT | {"vectorized": True}

    def counted(x):
        calls.append(None)
        return quartic(x) * (1 / (len(calls) != 700))

    with pytest.raises(weakerror.SpecError, match="ZeroDivisionError"):
        weakerror.advise(counted, np.zeros(3), out=tmp_path / "a.run", **settings)
    with pytest.raises(weakerror.SpecError, match="not the force"):
        weakerror.resume(tmp_path / "a.run", force=lambda x: 1.01 * quartic(x), workers=1)
    resumed = weakerror.resume(tmp_path / "a.run", force=counted, workers=1)
    in_two_goes = len(calls)
    whole = weakerror.advise(counted, np.zeros(3), **settings)
    assert resumed.to_dataframe().equals(whole.to_dataframe())
    # A stage is 77 calls.
    assert in_two_goes - (len(calls) - in_two_goes) < 100
