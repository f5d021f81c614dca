"""Writes docs/reference.md from the docstrings, and the type stub from the signatures.

Run it as `python -m docs.reference` after changing a setting, a result or a public docstring.
"""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

from numpydoc.docscrape import NumpyDocString

import weakerror
from weakerror.app import plot
from weakerror.engine.results.result import Result

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(weakerror, name) for name in weakerror.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}

PAGE_HEAD = """# Reference

This page is made from the docstrings, which `help(weakerror.stationary)` and the like also show.
[Python](python.md) introduces them.

- A study's parameters are also its command's flags, and the keys of its spec files.
- A result's attributes are also the fields of its JSON. A value that does not exist is NaN in
  Python and `null` in JSON. A field that is None, as only sampling gives it, is left out of JSON.
"""
STUB_HEAD = """# Written by docs/reference.py, for editors and type checkers.
# ruff: noqa
# fmt: off
import os
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from .engine.interface.api import AnyResult
"""


def parts_of(kind: object) -> list[type]:
    """The classes of a result's entries and slopes."""
    if not dataclasses.is_dataclass(kind) or not issubclass(kind, Result):
        return []
    hints = kind.__orig_bases__[0], kind.__annotations__.get("slopes")
    return [part for hint in hints for part in typing.get_args(hint) if part is not str]


def documented() -> dict[str, object]:
    classes = [
        c for each in PUBLIC.values() if inspect.isclass(each) for c in (each, *parts_of(each))
    ]
    methods = {f"Result.{m.__name__}": m for m in (Result.to_dataframe, Result.plot)}
    return FUNCTIONS | {"app.plot": plot} | methods | {c.__name__: c for c in classes}


def section(name: str, item: object, described: set[tuple[str, ...]]) -> str:
    """A row that is already `described` under an earlier heading is only named."""
    parsed = NumpyDocString(inspect.getdoc(item))
    blocks = [f"## {name}", "\n".join(parsed["Summary"]), "\n".join(parsed["Extended Summary"])]
    for heading in ("Parameters", "Attributes", "Returns", "Raises"):
        rows = [(row.name, row.type, " ".join(row.desc)) for row in parsed[heading]]
        repeated = [row for row in rows if row[0] and row in described]
        described.update(rows)
        lines = [
            f"- {f'**{label}** ' if label else ''}`{kind.removesuffix(', optional')}`: {text}"
            for label, kind, text in rows
            if (label, kind, text) not in repeated
        ]
        lines += [f"- As above: {', '.join(f'**{row[0]}**' for row in repeated)}."] * bool(repeated)
        blocks += [f"{heading}:", "\n".join(lines)] * bool(rows)
    if example := "\n".join(parsed["Examples"]):
        blocks.append(f"```pycon\n{example}\n```")
    return re.sub(r"(?<!`)``(?!`)", "`", "\n\n".join(filter(None, blocks))) + "\n"


def page() -> str:
    described: set[tuple[str, ...]] = set()
    return "\n".join([PAGE_HEAD, *(section(*pair, described) for pair in documented().items())])


def stub() -> str:
    lines = [f"from .engine import {name} as {name}" for name in PUBLIC if not takes_settings(name)]
    lines += ["", "__version__: str", f"__all__ = {weakerror.__all__!r}", ""]
    for name in filter(takes_settings, PUBLIC):
        signature = inspect.signature(FUNCTIONS[name])
        text = re.sub(r"Union\[.*\]$", "AnyResult", str(signature))
        text = re.sub(r"\b(weakerror|collections)[\w.]*\.", "", text)
        arguments, result = text[1:].rsplit(") -> ", 1)
        listed = re.sub(r", (?=\*|\w+:)", ",\n    ", arguments)
        summary = inspect.getdoc(FUNCTIONS[name]).splitlines()[0]
        lines.append(f'def {name}(\n    {listed},\n) -> {result}:\n    """{summary}"""\n')
    return STUB_HEAD + "\n".join(lines)


def takes_settings(name: str) -> bool:
    return "__signature__" in vars(PUBLIC[name])


FILES = {ROOT / "docs/reference.md": page, ROOT / "src/weakerror/__init__.pyi": stub}

if __name__ == "__main__":
    for path, text in FILES.items():
        path.write_text(text(), encoding="utf-8")
