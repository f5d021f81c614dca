"""Reads the command line and reports what went wrong."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from importlib.metadata import version

from weakerror.app.cli import serve
from weakerror.engine.estimators import ESTIMATORS
from weakerror.engine.potentials import BUILT_IN
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.specs import common, stationary, transient
from weakerror.engine.specs.fields import SpecError

_BY_POTENTIAL = "default: set by the potential"
_GALLERY = ", ".join(BUILT_IN)
_USUAL_SCHEMES = f"default: {','.join(common.DEFAULT_SCHEMES)}"
_STUDY_OPTIONS = {
    "potential": (
        "V",
        f"a formula in x, or in x and y, or one of {_GALLERY} (default: cosine)",
    ),
    "scheme": ("LIST", f"any of {', '.join(SCHEMES)} ({_USUAL_SCHEMES})"),
    "h": ("LIST", f"step sizes, such as 0.16,0.32 ({_BY_POTENTIAL})"),
    "sigma": ("X", "noise strength (default: the square root of 2)"),
    "beta": ("X", "inverse temperature 2/sigma^2, instead of --sigma"),
    "horizon": ("T", f"the last time ({_BY_POTENTIAL})"),
    "bins": ("N", f"histogram bins (default: {transient.DEFAULT_BINS})"),
    "start": ("LAW", f"normal:MEAN,SD or point:X, with X,Y in two dimensions ({_BY_POTENTIAL})"),
    "domain": ("LO,HI", "the histogram's window (default: the period, or from the Gibbs law)"),
    "method": ("NAME", "exact or sample (default: exact; in two dimensions, sample)"),
    "seed": ("N", f"fixes the samples (default: {common.DEFAULT_SEED})"),
}
_TRANSIENT_OPTIONS = {
    "paths": ("N", f"paths per scheme and h when sampling (default: {transient.DEFAULT_PATHS:,})"),
}
_STATIONARY_OPTIONS = {
    "scheme": ("LIST", f"any of {', '.join(ESTIMATORS)} ({_USUAL_SCHEMES})"),
    "h": ("LIST", f"step sizes (default: {stationary.DEFAULT_SWEEP_SIZE} that suit the potential)"),
    "horizon": ("T", f"the time that each replica is averaged over ({_BY_POTENTIAL})"),
    "bins": ("N", f"histogram bins (default: {stationary.DEFAULT_BINS})"),
    "replicas": (
        "N",
        f"independent runs per scheme and h (default: {stationary.DEFAULT_REPLICAS})",
    ),
}
_COEFFICIENT_OPTIONS = _TRANSIENT_OPTIONS | {
    "observable": ("PHI", f"a formula in x ({_BY_POTENTIAL})"),
    "times": ("LIST", "times at which to give C0 (default: every step)"),
}


def _parser() -> argparse.ArgumentParser:
    # An abbreviated option would stop working as soon as a later release added a similar one.
    parser = argparse.ArgumentParser(
        prog="weakerror",
        description="See and measure the weak error of Brownian dynamics integrators.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("weakerror"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument("--workers", metavar="N", help="threads (default: one per core)")
        return command

    for name, summary, extra in (
        ("transient", "histogram error against time", _TRANSIENT_OPTIONS),
        ("coefficient", "the leading error coefficient C0 against time", _COEFFICIENT_OPTIONS),
        ("stationary", "long-time histogram error against h", _STATIONARY_OPTIONS),
    ):
        study = add_command(name, summary)
        for option, (metavar, text) in (_STUDY_OPTIONS | extra).items():
            study.add_argument(f"--{option}", metavar=metavar, help=text, default=argparse.SUPPRESS)
        study.add_argument(
            "--param", metavar="NAME=X", action="append", help="a formula's parameter"
        )
        study.add_argument("--periodic", action="store_true", help="the domain is the period")
        study.add_argument("--json", action="store_true", help="print one JSON object")

    serve.add_options(add_command("serve", "run the dashboard"))
    return parser


def _attach_negative_values(arguments: Sequence[str]) -> list[str]:
    """argparse reads the `-x^2` of `--potential -x^2` as another option, unless it is attached."""
    joined: list[str] = []
    for argument in arguments:
        follows_option = joined and re.fullmatch(r"--[a-z]+", joined[-1])
        if (
            follows_option
            and argument.startswith("-")
            and not re.fullmatch(r"-h|--[a-z]+(=.*)?", argument)
        ):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def main(arguments: Sequence[str] | None = None) -> int:
    given = sys.argv[1:] if arguments is None else arguments
    options = vars(_parser().parse_args(_attach_negative_values(given)))
    command, workers = options.pop("command"), options.pop("workers")
    try:
        # Imported late, so that help and refusals do not wait for scipy, numba or Panel.
        if command == "serve":
            serve.serve(workers=workers, **options)
        else:
            as_json = options.pop("json")
            read = (
                stationary.read_stationary if command == "stationary" else transient.read_transient
            )
            spec = read(**options)
            from weakerror.app.cli.studies import run_study

            run_study(command, spec, workers, as_json)
    except SpecError as error:
        # An upper-case name is an environment variable's.
        name = error.field if error.field.isupper() else f"--{error.field}"
        print(f"weakerror {command}: {name}: {error.reason}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("weakerror: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
