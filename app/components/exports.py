"""What a visitor takes away: a page's numbers as CSV, and the command and Python that repeat it."""

import csv
import re
import shlex
from collections.abc import Callable, Iterable
from typing import TypeVar

import pandas

from weakerror.engine.results import Entry, table_of
from weakerror.engine.spec import BaseSpec, Spec
from weakerror.engine.study import Study

from .dynamics import dynamics_of

T = TypeVar("T")
# What a page has drawn, by title. Each is made only when it is asked for.
Tables = dict[str, Callable[[], pandas.DataFrame]]
# A spreadsheet that splits on semicolons or tabs ignores quotes that open in mid-cell.
_FORMULA_START = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+@＝＋－＠-])""")


def csv_of(table: pandas.DataFrame, spec: BaseSpec) -> bytes:
    """With a byte-order mark, without which Excel misreads Greek letters."""
    # A spreadsheet would work out -x^2 or 1/2. Behind its name, typed text stays text.
    settings = {"potential": f"V = {spec.potential}"}
    if steps := [f"{own.name}: {own.typed.text}" for own in spec.own_schemes if own.typed]:
        settings["define"] = ", ".join(steps)
    if values := spec.param if isinstance(spec, Spec) else spec.scheme_values.items():
        settings["param"] = "; ".join(f"{name} = {value!r}" for name, value in values)
    noise = {"sigma": spec.sigma}
    if isinstance(spec, Spec) and (phrases := dynamics_of(spec)):
        settings["dynamics"] = ", ".join(phrases)
        noise = noise if spec.diffusion is None else {"beta": spec.beta}
    whole = table.convert_dtypes().assign(**settings, **noise, seed=spec.seed)
    for name in whole.select_dtypes(exclude=["number", "boolean"]):
        whole[name] = whole[name].replace(_FORMULA_START, r"\1'", regex=True)
    text = whole.to_csv(index=False, lineterminator="\r\n", quoting=csv.QUOTE_NONNUMERIC)
    return text.encode("utf-8-sig")


def by_method(
    entry: Callable[[T], Entry], exact: Iterable[T], sampled: Iterable[T], method: str = "sample"
) -> pandas.DataFrame:
    parts = {"exact": list(map(entry, exact)), method: list(map(entry, sampled))}
    frames = {name: table_of(entries) for name, entries in parts.items() if entries}
    if not frames:
        return pandas.DataFrame(columns=["method", "scheme", "h"])
    return pandas.concat(frames, names=["method"]).reset_index(level=0)


def command(spec: Study) -> str:
    """For a POSIX shell. Each value is attached, so that none can pass for an option."""
    words = [
        f"--{name}" if value is True else f"--{name}={shlex.quote(_text(value))}"
        for name, value in spec.to_settings().items()
    ]
    return " ".join(["weakerror", spec.name, *words])


def python(spec: Study) -> str:
    lines = "".join(f"    {name}={value!r},\n" for name, value in spec.to_settings().items())
    return f"from weakerror.engine import {spec.name}\n\nresult = {spec.name}(\n{lines})\n"


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f"{name}={_text(number)}" for name, number in value.items())
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
