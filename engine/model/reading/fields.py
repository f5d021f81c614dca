"""Readers for single fields. Each takes text or a Python value, and explains what it refuses."""

import difflib
import math
import numbers
import re
from collections.abc import Collection, Mapping
from decimal import Decimal, InvalidOperation

import numpy as np

from ..formulas.tokens import FormulaError, plain_name
from ..starts import Start

MAX_TEXT_LENGTH = 20_000
# In the gallery's units.
H_RANGE, SIGMA_RANGE = (1e-6, 10.0), (0.01, 20.0)
# For a number whose own limits depend on a problem that is yet to be read.
POSITIVE, _FINITE = (1e-100, 1e100), (-1e100, 1e100)
MAX_PARAMETER = 1e30
_MULTIPLE_OF_PI = re.compile(r"(?i)([-+]?)([0-9]+(?:\.[0-9]+)?)?\*?(?:pi|π)")
_GROUPED = re.compile(
    r"[-+]?[1-9][0-9]{0,2}([, '’\u00a0\u2009\u202f])[0-9]{3}(\1[0-9]{3})*(\.[0-9]+)?"
)
# A formula could read these, but they are more likely a range, a date or a broken 1e-3.
_NO_ARITHMETIC = re.compile(
    r"[=<>≤≥;]|^[0-9.]+([-–][0-9.]+)+$|[0-9.](\s+e|e(?![-+]?[0-9]))(?![a-z])"
)
# Other names, in lower case and without hyphens, by field.
_SYNONYMS = {
    "scheme": {
        **dict.fromkeys(["em", "eulermaruyama", "expliciteuler", "forwardeuler", "ula"], "euler"),
        **dict.fromkeys(["leimkuhlermatthews", "baoablimit"], "lm"),
        **dict.fromkeys(["stochasticheun", "improvedeuler"], "heun"),
        **dict.fromkeys(["tamedeuler", "tamedeulermaruyama", "tula"], "tamed"),
        **dict.fromkeys(["metropolisadjustedlangevin", "metropolisadjusted"], "mala"),
        "derivativefree": "derivative-free",
        "talaytubaro": "talay-tubaro",
    }
}


class SpecError(ValueError):
    """A setting that cannot be used.

    Attributes
    ----------
    field : str
        The setting's name.
    reason : str
        What is wrong with it, and the remedy.
    """

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field}: {reason}")
        self.field = field
        self.reason = reason

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.field, self.reason), vars(self)


def given(value: object, default: object) -> object:
    return default if value is None else value


def read_number(field: str, value: object, low: float, high: float) -> float:
    number = float(_read_decimal(field, value))
    if not low <= number <= high:
        fault = "is not positive" if number <= 0 < low else "is out of range"
        ordinary = {POSITIVE: "a moderate number above zero", _FINITE: "a moderate number"}
        wanted = ordinary.get((low, high), f"a number from {low:g} to {high:g}")
        raise SpecError(field, f"{quote(value)} {fault}; give {wanted}.")
    return number


def read_count(field: str, value: object, low: int, high: int) -> int:
    number = _read_decimal(field, value, whole=True)
    if not low <= number <= high or number != number.to_integral_value():
        raise SpecError(
            field, f"{quote(value)} is not allowed; give a whole number from {low:,} to {high:,}."
        )
    return int(number)


def find_name(field: str, value: object, names: Collection[str]) -> str | None:
    """One of `names`, whatever its letter case, spacing or spelling of a power."""
    text = _plain(_read_text(field, str(value)))
    synonym = _SYNONYMS.get(field, {}).get(re.sub("[-–—‐]", "", text))
    matches = (name for wanted in (text, synonym) for name in names if _plain(name) == wanted)
    return next(matches, None)


def read_name(field: str, value: object, names: Collection[str]) -> str:
    if name := find_name(field, value, names):
        return name
    text = str(value).strip()
    hint = "".join(f" Did you mean {n}?" for n in difflib.get_close_matches(text, names, n=1))
    raise SpecError(field, f"{quote(value)} is unknown; choose from {', '.join(names)}.{hint}")


def read_list(field: str, value: object, longest: int) -> list[object]:
    """The items of a sequence or of comma-separated text. A lone value is a list of one."""
    if isinstance(value, str):
        items: list[object] = list(_read_text(field, value).replace(",", " ").split())
    else:
        items = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    if not items:
        raise SpecError(field, "nothing was given; give at least one.")
    if len(items) > longest:
        raise SpecError(field, f"{len(items)} values were given; give from 1 to {longest:,}.")
    return items


def read_numbers(
    field: str, value: object, limits: tuple[float, float], longest: int
) -> tuple[float, ...]:
    """A list of numbers without its repeats."""
    items = read_list(field, value, longest)
    return tuple(dict.fromkeys(read_number(field, item, *limits) for item in items))


def read_intervals(field: str, value: object, axes: int) -> list[tuple[float, float]]:
    """An interval for each axis. In two dimensions, a single one serves for both."""
    items = read_list(field, value, MAX_TEXT_LENGTH)
    if len(items) not in (2, 2 * axes):
        form = "LO,HI" if axes == 1 else "XLO,XHI,YLO,YHI"
        raise SpecError(field, f"{quote(value)} is not a window; write it as {form}.")
    ends = [read_number(field, item, *_FINITE) for item in items]
    intervals = list(zip(ends[::2], ends[1::2], strict=True))
    for low, high in intervals:
        if high <= low:
            raise SpecError(field, f"{low:g},{high:g} is empty; HI must exceed LO.")
    return (intervals * axes)[:axes]


def read_start(field: str, value: object, axes: int) -> Start:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple | np.ndarray) else str(value)
    kind, colon, rest = _read_text(field, text).partition(":")
    # A bare position is a point, and a bare word is not.
    if not colon and re.search(r"(?i)[0-9π]|\bpi\b", kind):
        kind, rest = "point", kind
    items = rest.replace(",", " ").split()
    if (kind.strip().lower(), len(items) - axes) not in (("point", 0), ("normal", 1)):
        forms = (
            "normal:MEAN,SD or point:X, gibbs or uniform"
            if axes == 1
            else "normal:X,Y,SD or point:X,Y"
        )
        raise SpecError(field, f"{quote(value)} is not a start; write {forms}.")
    centre = [read_number(field, item, *_FINITE) for item in items[:axes]]
    return Start.at(centre, *(read_number(field, item, *POSITIVE) for item in items[axes:]))


def read_switch(field: str, value: object) -> bool:
    return read_name(field, value, ("true", "false")) == "true"


def read_parameters(
    field: str, value: object, names: Collection[str], default: float | None = None
) -> dict[str, float]:
    """A value for each of `names`, from a mapping or from text such as `a=2,b=3`."""
    if isinstance(value, Mapping):
        pairs = [(str(name), item) for name, item in value.items()]
    else:
        texts = value if isinstance(value, list | tuple) else [given(value, "")]
        joined = _read_text(field, ",".join(map(str, texts)))
        parts = [part.partition("=") for part in joined.split(",") if part.strip()]
        if any(not sign for _, sign, _ in parts):
            raise SpecError(field, f"{quote(joined)} is not a value; write it as NAME=NUMBER.")
        pairs = [(name, number) for name, _, number in parts]
    by_name = {plain_name(name.strip()): item for name, item in pairs}
    if extra := [name for name in by_name if name not in names]:
        known = f"the parameters are {', '.join(names)}" if names else "there are no parameters"
        raise SpecError(field, f"{quote(extra[0])} is in no formula; {known}.")
    if default is not None:
        by_name = dict.fromkeys(names, default) | by_name
    if missing := [name for name in names if name not in by_name]:
        raise SpecError(field, f"{missing[0]} has no value; give one as {missing[0]}=1.")
    return {
        name: read_number(field, by_name[name], -MAX_PARAMETER, MAX_PARAMETER) for name in names
    }


def _read_decimal(field: str, value: object, whole: bool = False) -> Decimal:
    """Decimal keeps a 19-digit seed whole, and reads 1e999999 without expanding it."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return Decimal(int(value))
    text = _read_text(field, str(value))
    if grouped := _GROUPED.fullmatch(text):
        digits = text.replace(grouped[1], "")
        if grouped[1] == "," and not (whole or grouped[2] or grouped[3]):
            readings = f"{digits} or {text.replace(',', '.')}"
            raise SpecError(field, f"{quote(value)} could be {readings}; write one of those.")
        text = digits
    if root := re.fullmatch(r"√([0-9]+\.?[0-9]*(?:e[-+][0-9]{1,2})?)", text):
        # The page's usual σ, which should not have to wait for the formula reader to load.
        text = repr(math.sqrt(float(root[1])))
    try:
        turns = _MULTIPLE_OF_PI.fullmatch(text)
        number = Decimal(math.pi * float(turns[1] + (turns[2] or "1")) if turns else text)
    except InvalidOperation:
        number = _read_arithmetic(field, value, text)
    if not number.is_finite():
        raise SpecError(field, f"{quote(value)} is not finite; give an ordinary number.")
    return number


def _read_arithmetic(field: str, value: object, text: str) -> Decimal:
    """A number that is written as arithmetic, such as 1/8, 2^-3 or sqrt(2)."""
    hint = "write one such as 20, 0.16, 1e6 or 1/8."
    if re.fullmatch(r"[-+]?[0-9]+,[0-9]+", text):
        hint = f"give a single one, with a point for decimals, as in {text[:40].replace(',', '.')}."
    elif isinstance(value, str) and not _NO_ARITHMETIC.search(text.lower()):
        # Imported on demand, because sympy is slow to load.
        from ..formulas.parser import parse
        from ..formulas.program import Program

        try:
            expression = parse(text)
        except FormulaError as error:
            hint = str(error) if re.match(r"[-+(.0-9]", text) else hint
        else:
            if not expression.free_symbols:
                return Decimal(
                    int(expression) if expression.is_Integer else Program.constant(expression)
                )
    raise SpecError(field, f"{quote(value)} is not a number; {hint}")


def _read_text(field: str, text: str) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        raise SpecError(field, f"the text is too long; use under {MAX_TEXT_LENGTH:,} characters.")
    return text.replace("−", "-").strip()


def _plain(name: str) -> str:
    name = name.lower().replace("**", "^").replace("²", "^2").replace("_", "-").replace("ü", "u")
    return "".join(character for character in name if character != " ")


def quote(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 40 else text[:39] + "…")
