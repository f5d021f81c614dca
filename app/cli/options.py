"""The commands and their options."""

import argparse
import re
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

from weakerror.engine.specs.settings import OUTPUT, SEED, WORKERS, Setting
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.catalogue import STUDIES

from . import serve

_FLAG = re.compile(r"-h|--|--[a-z][a-zT0-9-]*(=.*)?")


def read_options(arguments: Sequence[str]) -> Fields:
    study = STUDIES.get(arguments[0]) if arguments else None
    settings = list(study.settings.values()) if study else []
    return vars(_parser().parse_args(_attach_values(arguments, settings)))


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
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    for name, study in STUDIES.items():
        command = add_command(name, study.summary)
        _add_settings(command, study.settings.values())
        _add_output(command, new=True)
        if study.shows:
            command.add_argument("--show", action="store_true", help="open its page in a browser")
            command.add_argument("--port", metavar="N", help="that page's port; default: 5006")

    command = add_command("run", "run the study in a spec file")
    command.add_argument("file", metavar="SPEC.toml", type=Path)
    _add_output(command, new=True)

    command = add_command("resume", "continue or extend a run file, and print its result")
    command.add_argument("file", metavar="RUN", type=Path)
    command.add_argument("--paths", metavar="N", help="a higher total, for a finite-time run")
    command.add_argument("--horizon", metavar="T", help="a higher total, for a long-time run")
    command.add_argument("--force", metavar="MODEL", help="the Python file of your own system")
    _add_output(command, new=False)

    command = add_command("reproduce", "redraw the paper's figures, and test its claims")
    command.add_argument(
        "--out", metavar="FOLDER", type=Path, default="reproduction", help="default: reproduction"
    )
    command.add_argument(
        "--scale", metavar="X", help="a multiple of the default sample sizes, or paper for its own"
    )
    _add_settings(command, [SEED])
    command.add_argument("--overwrite", action="store_true", help="start the folder's runs again")
    _add_workers(command)

    command = add_command("lessons", "write the lessons as a web site that needs no server")
    command.add_argument("--out", metavar="FOLDER", type=Path, default="site", help="default: site")
    serve.add_option(command, "lessons")
    command.add_argument(
        "--seconds", metavar="T", default="1", help="of sampling for each notch; default: 1"
    )
    command.add_argument("--overwrite", action="store_true", help="use a folder that is not empty")
    _add_settings(command, [WORKERS["workers"]])

    command = add_command("serve", "run the dashboard")
    serve.add_options(command)
    _add_workers(command)
    return parser


def _add_settings(command: argparse._ActionsContainer, settings: Iterable[Setting]) -> None:
    for setting in settings:
        flags = setting.flags
        shown: Fields = {"help": setting.help.replace("%", "%%")}
        if not (metavar := setting.kind.metavar):
            command.add_argument(*flags, action="store_true", **shown)
            continue
        shown |= {"metavar": metavar, "type": Path if setting.name in OUTPUT else str}
        command.add_argument(*flags, action="append" if setting.repeatable else "store", **shown)
        if setting.positional:
            command.add_argument(
                setting.name,
                nargs="?",
                default=argparse.SUPPRESS,
                metavar=metavar,
                help=f"The same as {flags[0]}.",
            )


def _add_output(command: argparse.ArgumentParser, new: bool) -> None:
    group = command.add_argument_group("output")
    _add_settings(group, (setting for name, setting in OUTPUT.items() if new or name != "out"))
    _add_workers(command)


def _add_workers(command: argparse.ArgumentParser) -> None:
    _add_settings(command.add_argument_group("workers"), WORKERS.values())


def _attach_values(arguments: Sequence[str], settings: Sequence[Setting]) -> list[str]:
    """Each flag with its value after `=`, and a list's items joined by commas.

    Otherwise argparse would take the `-x^2` of `--potential -x^2` for a flag, and a list's second
    item for a positional argument.
    """
    kinds = {flag: setting.kind for setting in settings for flag in setting.flags}
    positional = next((setting for setting in settings if setting.positional), None)
    joined: list[str] = []
    for argument in arguments:
        flag, has_value, _ = (joined[-1] if joined else "").partition("=")
        takes_value = flag in kinds and kinds[flag].metavar
        is_positional = has_value and positional and positional.recognises(argument)
        if _FLAG.fullmatch(argument) or not takes_value or is_positional:
            joined.append(argument)
        elif not has_value:
            joined[-1] += f"={argument}"
        elif kinds[flag].is_list:
            joined[-1] += f",{argument}"
        else:
            joined.append(argument)
    return joined
