"""Splits a step into its stages."""

import re

from ..tokens import MAX_LENGTH, FormulaError, Statement, scan

MAX_STAGES = 12
RESULT = "x_next"
EXAMPLE = "x_next = x + h*a(x) + w"

# \; is a space in LaTeX.
_LINE = re.compile(r"(?:\\;|[^;\r\n])+")
_HEAD = re.compile(r"([^=<>]*?):?=(?!=)")


def lines_of(text: str) -> list[str]:
    return [line.strip() for line in _LINE.findall(text) if line.strip()]


def on_one_line(text: str) -> str:
    return "; ".join(lines_of(text))


def stages_in(text: str) -> list[Statement]:
    if len(text) > MAX_LENGTH:
        raise FormulaError(
            f"the step has {len(text):,} characters; the limit is {MAX_LENGTH}. Name what repeats "
            "as a stage."
        )
    lines = [line.span() for line in _LINE.finditer(text) if line[0].strip()]
    if not lines:
        raise FormulaError(f"nothing was typed; write a step such as {EXAMPLE}.")
    if len(lines) > MAX_STAGES:
        raise FormulaError(
            f"the step has {len(lines)} stages; the limit is {MAX_STAGES}. Write some into others."
        )
    return [_stage(text, *line, last=line is lines[-1]) for line in lines]


def _stage(text: str, start: int, end: int, last: bool) -> Statement:
    place = end - len(text[start:end].lstrip())
    name, head = RESULT if last else "", _HEAD.match(text, place, end)
    if head:
        try:
            first, *others = scan(text, *head.span(1))
            name = first.text if first.kind == "name" and len(others) == 1 else ""
        except FormulaError:
            name = ""
    if last and name != RESULT:
        raise FormulaError(f"the last stage must give x_next, as in {EXAMPLE}.", text, place)
    if not name:
        raise FormulaError("this stage needs one name on its left, as in y = x + w.", text, place)
    if name == RESULT and not last:
        raise FormulaError("only the last stage may give x_next. Move it there.", text, place)
    return Statement(place, name, None, scan(text, head.end() if head else place, end, primes=True))
