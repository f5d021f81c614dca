"""Compressed idioms stay out of engine/ and app/.

`python -m tests.test_plain_code PATH...` prints where they are.
"""

import ast
import sys
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = [ROOT / "engine", ROOT / "app"]
MULTIPLIED = "text or a list is multiplied by a truth value: write an `if`"
NESTED = "a conditional expression is inside another: write `if` statements"
VAGUE = "a variable is called `found`: name what was found"
BUILT_IN_PREDICATES = {"all", "any", "bool", "callable", "isinstance", "startswith", "endswith"}


def python_files(paths):
    for path in map(Path, paths):
        yield from sorted(path.rglob("*.py")) if path.is_dir() else [path]


@cache
def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def last_name(node):
    """Return `c` for `c`, `a.b.c` and `a.b.c()`, or None for any other expression."""
    if isinstance(node, ast.Call):
        node = node.func
    return getattr(node, "id", None) or getattr(node, "attr", None)


def names_annotated_bool(tree):
    """Yield the names of the arguments and fields that are bool, and of functions that give one."""
    for node in ast.walk(tree):
        if isinstance(node, ast.arg) and last_name(node.annotation) == "bool":
            yield node.arg
        elif isinstance(node, ast.AnnAssign) and last_name(node.annotation) == "bool":
            yield last_name(node.target)
        elif isinstance(node, ast.FunctionDef) and last_name(node.returns) == "bool":
            yield node.name


@cache
def shared_truth_names():
    trees = map(parsed, python_files(SOURCES))
    return BUILT_IN_PREDICATES | {name for tree in trees for name in names_annotated_bool(tree)}


def is_truth_value(node, truth_names):
    """`truth_names` are the module's own variables. Fields and functions may be from any module."""
    if isinstance(node, ast.BoolOp):
        return is_truth_value(node.values[-1], truth_names)
    if isinstance(node, ast.Call) and last_name(getattr(node.func, "value", None)) == "np":
        return last_name(node) in BUILT_IN_PREDICATES
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    if isinstance(node, ast.Name):
        return node.id in truth_names
    return isinstance(node, ast.Compare) or last_name(node) in shared_truth_names()


def is_wording(node):
    """Return whether this is text that nobody would repeat, unlike a space or a dash."""
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str) and len(node.value) > 1 and not node.value.isspace()
    return isinstance(node, ast.JoinedStr)


def is_sequence(node):
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return isinstance(node, ast.List | ast.Tuple | ast.ListComp)


def idioms(tree):
    """Return the line and the complaint of each compressed idiom in a module."""
    truth_names = set(names_annotated_bool(tree))
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign) and is_truth_value(node.value, truth_names):
            truth_names |= {last_name(target) for target in node.targets} - {None}

    places = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            for one, other in [(node.left, node.right), (node.right, node.left)]:
                if is_wording(one) or (is_sequence(one) and is_truth_value(other, truth_names)):
                    places.add((node.lineno, MULTIPLIED))
        elif isinstance(node, ast.IfExp):
            if sum(isinstance(inner, ast.IfExp) for inner in ast.walk(node)) > 1:
                places.add((node.lineno, NESTED))
        elif isinstance(node, ast.Name | ast.Attribute):
            if isinstance(node.ctx, ast.Store) and last_name(node) in ("found", "_found"):
                places.add((node.lineno, VAGUE))
        elif isinstance(node, ast.arg) and node.arg == "found":
            places.add((node.lineno, VAGUE))
    return sorted(places)


def complaints(files):
    return [f"{file}:{line}: {text}" for file in files for line, text in idioms(parsed(file))]


def test_the_source_has_no_compressed_idiom():
    assert complaints(python_files(SOURCES)) == []


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('text = "uniform" * anything', [MULTIPLIED]),
        ('text = count * f" of {name}"', [MULTIPLIED]),
        ("items = [item] * (count > 1)", [MULTIPLIED]),
        ("items = [item] * bool(names)", [MULTIPLIED]),
        ("def f(wide: bool): return [item] * wide", [MULTIPLIED]),
        ("wide = not narrow\nitems = (item,) * wide", [MULTIPLIED]),
        ("sign = 1 if x > 0 else -1 if x < 0 else 0", [NESTED]),
        ("size = f(1 if a else 2) if b else 3", [NESTED]),
        ("found = search()", [VAGUE]),
        ("def f(found): pass", [VAGUE]),
        ('rule = "-" * width', []),
        ("zeros = [0] * (count - 1)", []),
        ("masked = values * (x > 0)", []),
        ("pair = (1 if a else 2), (3 if b else 4)", []),
    ],
)
def test_idioms_are_told_from_plain_code(code, expected):
    assert [text for _, text in idioms(ast.parse(code))] == expected


if __name__ == "__main__":
    lines = complaints(python_files(sys.argv[1:] or SOURCES))
    print(*lines, f"{len(lines)} places", sep="\n")
    sys.exit(bool(lines))
