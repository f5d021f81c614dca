"""A study's settings written out, under the command line's names: as TOML, a command or Python."""

import difflib
import re
import shlex
import tomllib
from collections.abc import Sequence
from pathlib import Path

import tomli_w

from ..files.text_files import FileError, fenced_blocks, read_text
from ..model.reading.fields import SpecError, quote, read_name
from ..model.tables.files.paths import with_table
from ..specs.study import Fields, Study
from ..studies.catalogue import STUDIES

MAX_BYTES = 2**18

_STUDY = "study"
# What a word processor makes of quotes, spaces and the minus sign.
_TYPOGRAPHY = str.maketrans("“”„‘’\u00a0\u202f\u3000−", '"""\'\'   -')
_CAPITAL_SWITCH = re.compile(r"(?im)(=\s*)(true|false)(?=\s*(#|$))")
# A # inside quotes starts no comment. An open quote runs to the end, which keeps this linear.
_QUOTED_OR_COMMENT = re.compile(
    r'(?s)("{3}.*?(?:"{3}|\Z)|"(?:\\.|[^"\\\n])*"?|' r"'{3}.*?(?:'{3}|\Z)|'[^'\n]*'?)|#[^\n]*"
)
_SETTING = re.compile(r"\s*([\w-]+)\s*=")
_FORMAT_HINT = (
    "Write one setting on a line, with text in quotes and a point for decimals, as in potential = "
    '"cosine" or h = [0.1, 0.2].'
)


def spec_text(spec: Study) -> str:
    return tomli_w.dumps({_STUDY: spec.name} | spec.to_settings())


def command_text(spec: Study) -> str:
    """The study's command for a POSIX shell, as --flag=value so that no value looks like a flag."""
    words = ["weakerror", spec.name]
    for name, value in spec.to_settings().items():
        flag = f"--{name.replace('_', '-')}"
        words.append(flag if value is True else f"{flag}={shlex.quote(_argument(value))}")
    return " ".join(words)


def python_text(specs: Sequence[Study]) -> str:
    """A script that leaves the result of each spec in the list `results`."""
    lines = ["import weakerror", "", "results = ["]
    for spec in specs:
        keywords = ", ".join(f"{name}={value!r}" for name, value in spec.to_settings().items())
        lines.append(f"    weakerror.{spec.name}({keywords}),")
    return "\n".join([*lines, "]", ""])


def _argument(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}={_argument(number)}" for name, number in value.items())
    if isinstance(value, list):
        return ",".join(map(_argument, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def open_spec(path: Path) -> Study:
    try:
        settings = _settings(path)
        study = STUDIES[read_name(_STUDY, settings.pop(_STUDY), STUDIES)]
        return study.read(with_table(settings, path.parent))
    except SpecError as error:
        raise FileError(path, f"{error.field[:40]}: {error.reason}") from None


def _settings(path: Path) -> Fields:
    if path.is_file() and _begins_with(path, b"PK\x03\x04"):
        raise FileError(path, "it looks like a run file; continue that with `weakerror resume`.")
    text = read_text(path, MAX_BYTES, _bare_toml)
    try:
        table = tomllib.loads(_CAPITAL_SWITCH.sub(lambda match: match[0].lower(), text))
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"it is not TOML: {str(error)[:200]}. {_FORMAT_HINT}") from None

    settings: Fields = {}
    for key, value in table.items():
        name = key.strip().lstrip("-").lower()
        if name in settings:
            raise SpecError(name, "it is given twice, in different letter cases; keep one.")
        if isinstance(value, dict) and name != "param":
            raise SpecError(key, "only param is a table; put its settings before any [heading].")
        settings[name] = value
    if _STUDY not in settings:
        near = difflib.get_close_matches(_STUDY, settings, n=1)
        hint = f" Is {quote(near[0])} meant to be study?" if near and near[0] != "start" else ""
        raise SpecError(
            _STUDY,
            f'it is missing; add a line such as study = "{next(iter(STUDIES))}". The studies are '
            f"{', '.join(STUDIES)}.{hint}",
        )
    return settings


def _bare_toml(text: str) -> str:
    """Strip comments, Markdown around the settings, and a word processor's typography."""
    text = _unfenced(text.translate(_TYPOGRAPHY))
    return _QUOTED_OR_COMMENT.sub(lambda match: match[1] or "", text)


def _unfenced(text: str) -> str:
    """Of Markdown, keep only the fenced block that names a study, with its line numbers."""
    lines = text.split("\n")
    if not (blocks := fenced_blocks(lines)):
        return text
    keys = {i: match[1] for i, line in enumerate(lines) if (match := _SETTING.match(line))}
    block = next(
        (b for b in blocks if any(keys.get(i, "").lower() == _STUDY for i in b)), blocks[0]
    )
    for index, key in keys.items():
        if index not in block:
            reason = f"line {index + 1} is outside the spec's fence; move it inside, or remove it."
            raise SpecError(key, reason)
    return "\n" * block.start + "\n".join(lines[block.start : block.stop])


def _begins_with(path: Path, mark: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(mark)) == mark
    except OSError:
        return False
