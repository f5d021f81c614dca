"""Splits a formula into numbers, names and signs, in the spellings that people type or paste."""

import re
import unicodedata
from dataclasses import dataclass

MAX_LENGTH = 400

_SIGNS = {
    **dict.fromkeys("−–—‐", "-"),
    **dict.fromkeys(["·", "⋅", "∙", "×", "∗", ".*", "\\cdot", "\\times"], "*"),
    **dict.fromkeys(["÷", "∕", "⁄", "./"], "/"),
    **dict.fromkeys(["**", ".^", "ˆ"], "^"),
    **dict.fromkeys(["<=", "≤", "⩽"], "<"),
    **dict.fromkeys([">=", "≥", "⩾"], ">"),
    **{"\\{": "{", "\\}": "}"},
    **{sign: sign for sign in "+-*/^|()[]{}<>,;"},
}
_COMMANDS = {
    **dict.fromkeys(["frac", "dfrac", "tfrac", "cfrac"], "frac"),
    **dict.fromkeys(["lt", "le", "leq", "leqslant"], "<"),
    **dict.fromkeys(["gt", "ge", "geq", "geqslant"], ">"),
    **dict.fromkeys(["vert", "lvert", "rvert", "lVert", "rVert"], "|"),
    "div": "/",
}
_DIGITS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻₀₁₂₃₄₅₆₇₈₉−", "0123456789-0123456789-")
_FONT = r"\\(?:math(?:rm|it|sf)|text(?:rm|it)?|operatorname)"
_WORD = rf"(?:{_FONT}\s*\{{\s*[A-Za-z0-9]+\s*\}}|\\?[A-Za-z0-9]+|[α-ω])"
_MARKUP = re.compile(rf"{_FONT}|\\rm\s|[\\{{}}\s]")
_TOKEN = re.compile(
    r"(?P<skip>\s+|\\left|\\right|\\[,;:! ]|\$|[\u200b\ufeff\u2061\u2062]|^\\[(\[]|\\[)\]]\s*$"
    r"|\\(?:[bB]igg?[lr]?|q?quad|displaystyle)(?![A-Za-z]))"
    rf"|\\(?P<command>{'|'.join(_COMMANDS)})(?![A-Za-z])"
    rf"|(?P<sign>{'|'.join(map(re.escape, sorted(_SIGNS, key=len, reverse=True)))})"
    r"|(?P<number>[¼-¾⅐-⅞]|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    r"|(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
    r"|(?:(?:np|numpy|math|jnp|torch|sympy|sp|(?:scipy\.)?special)\.)?"
    rf"(?P<name>\\?√|(?:\\?[α-ω][0-9₀-₉]*|(?={_FONT}\s*\{{\s*[A-Za-z]){_WORD}"
    r"|\\?[A-Za-z][A-Za-z0-9₀-₉ₑ]*)"
    rf"(?:_{_WORD}|_\{{\s*(?:\\rm\s+)?{_WORD}\s*\}})*)"
)
# Without braces an argument is one character or command, as in \frac12 and \frac\pi2.
_BARE_ARGUMENT = re.compile(r"\\[A-Za-z]+(?=[0-9])|[^\W_]")
_LOGARITHMS = {"log_10": "log10", "log_2": "log2", "log_e": "ln"}
# A left-hand side such as `V(x) =`, `U(r; k) =` or `d =`, or the head of a Python lambda.
_HEAD = re.compile(
    r"(?:[\s$\ufeff]|\\[(\[,;]|\\q?quad)*"
    r"(?:lambda\s(?P<inputs>[\w, ]+):|(?P<name>[\w\\{}]{1,40})\s*"
    r"(?:(?:\\left)?\((?P<variables>[^()=;]*)(?:;[^()=]*)?\)\s*)?:?=(?!=))"
)
_HINTS = {
    "=": "Put ; before a definition, as in d^2; d = x - 1. Compare with < or >.",
    "&": "Multiply conditions, as in (x > 0)*(x < 1).",
}


class FormulaError(ValueError):
    """A formula that cannot be read. The message shows the place, if there is one."""

    def __init__(self, reason: str, text: str = "", place: int | None = None) -> None:
        if place is not None:
            before, after = text[:place], text[place:]
            before = before if len(before) <= 24 else "…" + before[-23:]
            after = after if len(after) <= 24 else after[:23] + "…"
            shown = "".join(c if c.isprintable() else " " for c in f"{before}▸{after}")
            reason = f"at character {place + 1}, “{shown}”: {reason}"
        super().__init__(reason)


@dataclass(frozen=True)
class Token:
    # "number", "name", "raised" (a superscript), "frac", "prime", "end", or the sign itself.
    kind: str
    text: str
    place: int


@dataclass(frozen=True)
class Statement:
    """The text between two semicolons."""

    place: int
    # What its left-hand side has before any bracket, and inside it.
    name: str
    variables: list[Token] | None
    body: list[Token]


def tokenize(text: str) -> list[Statement]:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula has {len(text):,} characters; the limit is {MAX_LENGTH}.")
    place, statements = 0, list[Statement]()
    while place <= len(text):
        name, variables = "", None
        if head := _HEAD.match(text, place):
            if (match := _TOKEN.fullmatch(text, *head.span("name"))) and match["name"]:
                name = plain_name(match["name"])
            if head[group := "inputs" if head["inputs"] else "variables"] is not None:
                variables = scan(text, *head.span(group))[:-1]
        body = scan(text, head.end() if head else place, len(text))
        if head or len(body) > 1:
            start = head.start("name") if head and name else body[0].place
            statements.append(Statement(start, name, variables, body))
        place = body[-1].place + 1
    return statements or [Statement(0, "", None, body)]


def scan(text: str, place: int, end: int, primes: bool = False) -> list[Token]:
    """The tokens up to `end` or a semicolon. Only a step may have `primes`, as in V′(x)."""
    # For each open brace, the arguments that a \frac in it still lacks.
    tokens, owed = [], [0]
    while place < end and text[place] != ";":
        if primes and text[place] in "'′’":
            tokens.append(Token("prime", text[place], place))
            place += 1
            continue
        single = _BARE_ARGUMENT.match(text, place, end) if owed[-1] else None
        stop = single.end() if single else end
        if not (match := _TOKEN.match(text, place, stop)):
            hint = _HINTS.get(text[place], "Use numbers, names, brackets and + - * / ^.")
            raise FormulaError(f"{text[place]!r} cannot be read. {hint}", text, place)
        if match.lastgroup != "skip":
            tokens.append(token := _token(match))
            owed[-1] = 2 if token.kind == "frac" else max(0, owed[-1] - 1)
            if token.kind == "{":
                owed.append(0)
            elif token.kind == "}":
                owed = owed[:-1] or [0]
        place = match.end()
    return [*tokens, Token("end", "", place)]


def _token(match: re.Match[str]) -> Token:
    kind = str(match.lastgroup)
    text, place = match[kind], match.start()
    if kind in ("sign", "command"):
        return Token((_SIGNS | _COMMANDS)[text], match[0], place)
    name = plain_name(text)
    return Token(kind, _LOGARITHMS.get(name, name) if "\\" in text or "{" in text else name, place)


def plain_name(text: str) -> str:
    """A name in ASCII: β₁ is beta1, and r_{e} is r_e."""
    text = re.sub(
        "[α-ω]",
        lambda letter: unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda"),
        _MARKUP.sub("", text),
    )
    return "sqrt" if text == "√" else text.replace("ₑ", "_e").translate(_DIGITS)
