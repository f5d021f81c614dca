import errno
import io
import os
import sys

import pytest

from weakerror.app.cli.main import main
from weakerror.app.components.spelling import as_printed
from weakerror.app.components.terminal import aligned_table
from weakerror.engine.files import windows

QUICK = ["transient", "--scheme", "lm", "--horizon", "0.2"]


def pipe(monkeypatch, name, encoding):
    monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    return getattr(sys, name).buffer


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_results_and_refusals_are_spelled_out(monkeypatch, encoding):
    output, errors = (pipe(monkeypatch, name, encoding) for name in ("stdout", "stderr"))
    assert (main(QUICK), main(["transient", "--potential", "λ x^2"])) == (0, 2)
    assert b"sigma = 1.41421 (beta = 1)" in output.getvalue()
    assert b"tau" in output.getvalue()
    assert b"lambda has no value" in errors.getvalue()
    assert not set(b"?\\") & set(output.getvalue())


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [
        ("ascii", "exp(-beta V) ~ 2 +/- 10^-3, Delta t0 h^2 Muller \\u2605"),
        ("cp1252", "exp(-beta V) ~ 2 ± 10^-³, Delta t0 h² Müller \\u2605"),
        ("utf-8", "exp(−βV) ≈ 2 ± 10⁻³, Δt₀ h² Müller ★"),
    ],
)
def test_only_what_cannot_be_carried_is_changed(monkeypatch, encoding, printed):
    pipe(monkeypatch, "stdout", encoding)
    assert as_printed("exp(−βV) ≈ 2 ± 10⁻³, Δt₀ h² Müller ★") == printed


def test_columns_stay_in_line(monkeypatch):
    pipe(monkeypatch, "stdout", "ascii")
    table = aligned_table("", [["τ", "a"], ["1", "2 ± 1"]])
    assert table.splitlines()[1:] == ["tau        a", "  1  2 +/- 1"]


@pytest.mark.parametrize(
    ("here", "code", "status"),
    [(False, errno.EPIPE, 141), (True, errno.EINVAL, 141), (False, errno.ENOSPC, 2)],
)
def test_output_that_cannot_be_written(capsys, monkeypatch, tmp_path, here, code, status):
    class Failing(io.TextIOWrapper):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    with Failing((tmp_path / "output").open("wb")) as output, monkeypatch.context() as patch:
        patch.setattr(windows, "HERE", here)
        patch.setattr(sys, "stdout", output)
        assert main(QUICK) == status
    errors = capsys.readouterr().err
    assert "standard output: it cannot be written" in errors if status == 2 else errors == ""
