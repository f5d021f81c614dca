import socket
import subprocess
import sys

import pytest


def test_transient_json(as_json, reference):
    document = as_json(
        "transient --potential cosine --scheme euler,heun,lm --h 0.16 --sigma 1.41421356 "
        "--horizon 8.96 --bins 21 --start normal:3.14159265,1 --method exact"
    )
    assert document["spec"]["h"] == [0.16]
    assert [entry["scheme"] for entry in document["results"]] == ["euler", "heun", "lm"]
    for entry in document["results"]:
        found = [entry["l2"][entry["times"].index(time)] for time in reference["times"]]
        assert found == pytest.approx(reference["transient_l2"][entry["scheme"]], rel=1e-5)
        assert [len(row) for row in entry["probabilities"]] == [21] * 56


def test_sampled_json_is_the_same_on_any_workers(as_json):
    line = "transient --scheme lm --horizon 2 --method sample --paths 6e6 --seed 7 --workers"
    document = as_json(f"{line} 1")
    assert document == as_json(f"{line} 3")
    (entry,) = document["results"]
    assert (entry["paths"], entry["rejected"]) == (6_000_000, 0)
    assert 0 < entry["l2_low"][0] < entry["l2"][0] < entry["l2_high"][0]


def test_coefficient_json(as_json, reference):
    document = as_json("coefficient --observable cos(x) --horizon 8.96 --times 0.96,1.92")
    euler, heun, lm = document["results"]
    for name, expected in reference["c0_cos"]["lm"].items():
        assert lm[name] == pytest.approx(expected[:2], rel=1e-5)
    assert (lm["times"], heun["c0"], euler["startup_term"]) == ([0.96, 1.92], [0, 0], [0, 0])
    assert document["spectral_gap"] == pytest.approx(reference["spectral_gap"], rel=1e-5)


@pytest.mark.parametrize(("horizon", "noted"), [(0.3, False), (0.35, True)])
def test_the_time_really_reached(as_json, horizon, noted):
    document = as_json(f"transient --scheme lm --h 0.1 --horizon {horizon}")
    assert document["results"][0]["times"] == [0.1, 0.2, 0.3]
    assert any("ends at τ = 0.3" in note for note in document["notes"]) == noted


def test_long_runs_are_thinned(as_json):
    times = as_json("transient --scheme lm --h 0.1 --horizon 250.1")["results"][0]["times"]
    assert (len(times) <= 1000, times[-1]) == (True, 250.1)


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_values_that_do_not_exist_are_null(as_json, method):
    document = as_json(
        f"transient --potential double-well --scheme euler --h 1 --horizon 40 --method {method} "
        "--paths 1000"
    )
    assert document["results"][0]["l2"][-1] is None
    assert "Exploding paths were rejected" in document["notes"][0]


def test_tables_show_values_and_bounds(command):
    assert "4.73111e-03" in command("transient --horizon 0.96")[1]
    assert "9.29733e-02" in command("coefficient --times 0.96")[1]
    assert "< " in command("transient --scheme heun --method sample --paths 1000")[1]


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("transient --h 0", "--h"),
        ("transient --sigma -1", "--sigma"),
        ("transient --horizon inf", "--horizon"),
        ("transient --domain -2,-3", "--domain"),
        ("transient --workers 0", "--workers"),
        ("transient --method sample --paths 1e30", "--paths"),
        ("coefficient --observable __import__('os')", "--observable"),
        ("serve --port 99999", "--port"),
    ],
)
def test_bad_input_exits_2_and_names_the_option(command, line, option):
    status, output, errors = command(line)
    assert (status, output) == (2, "")
    assert f" {option}: " in errors


@pytest.mark.slow
def test_a_port_in_use_is_explained():
    with socket.create_server(("localhost", 0)) as taken:
        arguments = ["serve", "--port", str(taken.getsockname()[1])]
        code = f"from weakerror.app.cli.main import main; raise SystemExit(main({arguments}))"
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=120)
    assert done.returncode == 2
    assert b"choose another port" in done.stderr


def test_batch_commands_and_the_engine_load_no_web_library():
    code = """
import importlib, pkgutil, sys
import weakerror.engine
from weakerror.app.cli.main import main
for module in pkgutil.walk_packages(weakerror.engine.__path__, "weakerror.engine."):
    importlib.import_module(module.name)
main(["coefficient", "--horizon", "1", "--method", "sample", "--paths", "1000"])
print({"panel", "bokeh", "holoviews"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code]).splitlines()[-1] == b"set()"


def test_stationary_json(as_json, reference):
    document = as_json("stationary --h 0.2,0.4,0.8 --bins 100 --method exact")
    for measure in ("l2", "kl"):
        expected = [value for row in reference[f"stationary_{measure}"].values() for value in row]
        assert [entry[measure] for entry in document["results"]] == pytest.approx(
            expected, rel=1e-5
        )
    assert sum(document["results"][0]["probabilities"]) == pytest.approx(1)
    assert document["slopes"][2]["l2"] == pytest.approx(2.09, abs=0.01)


def test_sampled_stationary_json_is_the_same_on_any_workers(as_json):
    line = "stationary --h 0.4,0.8 --method sample --horizon 2e4 --replicas 40 --workers"
    document = as_json(f"{line} 1")
    assert document == as_json(f"{line} 3")
    entry = document["results"][0]
    assert (entry["steps"], entry["rejected"], entry["mixed"]) == (50_000, 0, True)
    assert 0 < entry["l2_low"] < entry["l2"] < entry["l2_high"]


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_an_unstable_h_is_null_and_the_sweep_goes_on(as_json, command, method):
    line = (
        f"stationary --potential harmonic --scheme euler --h 0.5,3 --horizon 1e4 --method {method}"
    )
    stable, unstable = as_json(line)["results"]
    assert stable["l2"] > 0
    assert [unstable[name] for name in ("stable", "l2", "kl", "outside")] == [False] + [None] * 3
    assert "unstable" in command(line)[1]


def test_lm_reads_exact_on_the_harmonic_potential(command):
    rows = command("stationary --potential harmonic --scheme lm --h 0.2,0.4")[1].splitlines()
    assert [row.split() for row in rows[5:8]] == [
        ["0.2", "exact"],
        ["0.4", "exact"],
        ["slope", "-"],
    ]


def test_a_formula_with_parameters(as_json):
    document = as_json(
        "transient --potential -a*x^2 --param a=-0.5 --h 0.16 --horizon 1 --start point:1"
    )
    named = as_json("transient --potential harmonic --horizon 1 --start point:1")
    assert document["spec"]["param"] == {"a": -0.5}
    assert document["results"][2]["l2"] == pytest.approx(named["results"][2]["l2"], rel=1e-6)


def test_two_dimensions(as_json, command):
    line = "transient --potential muller-brown --scheme lm --horizon 0.001 --bins 5 --paths 1e4"
    assert len(as_json(line)["results"][0]["probabilities"][0]) == 25
    assert "5 × 5 bins" in command(line)[1]
