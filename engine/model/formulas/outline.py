"""Sorts a text's statements into the formula, its variables and the definitions that it uses."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from .tokens import FormulaError, Statement, Token, tokenize


@dataclass(frozen=True)
class Outline:
    body: list[Token]
    # The names that stand for x and y. Empty if those stand for themselves.
    variables: list[str]
    definitions: dict[str, Statement]


def outline(text: str, functions: Collection[str]) -> Outline:
    statements = tokenize(text)
    used = {t.text for each in statements for t in each.body[:-1] if t.text != each.name}
    formulas = [each for each in statements if not each.name or each.variables is not None]
    if len(formulas) > 1:
        reason = "this is a second formula. Give one, and write each definition as in d = x - 1."
        raise FormulaError(reason, text, formulas[1].place)
    # Where all have the form `name = …`, the formula is the one that no other uses.
    main = (formulas or [each for each in statements if each.name not in used] or statements)[0]
    variables = _variables(text, main.variables or [], functions)

    definitions: dict[str, Statement] = {}
    for each in statements:
        if each is main:
            continue
        if each.name in definitions or each.name == main.name:
            fault = "is defined twice. Keep one definition."
        elif each.name in (variables or ["x", "y", "X", "Y"]) or each.name.lower() in functions:
            fault = "is a variable or a function, and cannot be defined. Choose another name."
        else:
            definitions[each.name] = each
            continue
        raise FormulaError(f"“{each.name}” {fault}", text, each.place)
    if definitions and main.name in used - {"x", "y", *variables}:
        # A definition uses the formula itself. Keep it as one, so that the parser names the cycle.
        definitions[main.name] = main
    return Outline(main.body, variables, definitions)


def _variables(text: str, tokens: list[Token], functions: Collection[str]) -> list[str]:
    if re.fullmatch("[xyXY,]*", "".join(token.text for token in tokens)):
        return []
    names = [token.text for token in tokens[::2]]
    for index, token in enumerate(tokens):
        wrong = token.kind != ("name", ",")[index % 2] or token.text.lower() in functions
        if wrong or index > 2 or token.text in names[: index // 2]:
            reason = "name one or two different variables on the left, as in U(r) or V(q1, q2)."
            raise FormulaError(reason, text, token.place)
    return names
