"""Imports run one way, in the order that docs/development.md gives."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parents[1]
LAYERS = [
    ["engine.schemes", "engine.potentials"],
    ["engine.formulas"],
    ["engine.specs"],
    ["engine.analysis"],
    ["engine.exact"],
    ["engine.sampling"],
    ["engine.studies"],
    ["engine.running"],
    ["engine.entries", "engine.results", "engine.api"],
    ["app.wording", "app.plots"],
    ["app.state"],
    ["app.lessons", "app.exports"],
    ["app.pages"],
    ["app.tour", "app.arrival", "app.room", "app.dashboard", "app.notebook"],
    ["app.cli", "app.reproduction"],
]
PLACES = {name: place for place, names in enumerate(LAYERS) for name in names}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for folder in ("engine", "app")
    for path in (ROOT / folder).rglob("*.py")
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("weakerror."):
            source = node.module.removeprefix("weakerror.")
            for alias in node.names:
                options = f"{source}.{alias.name}", source, f"{source}.__init__"
                yield from [name for name in options if name in MODULES][:1]


IMPORTS = {name: set(imports_of(path)) for name, path in MODULES.items()}


def place_of(module):
    return PLACES.get(".".join(module.split(".")[:2]))


def test_no_folder_uses_a_later_one():
    upward = [
        (name, used)
        for name, imports in IMPORTS.items()
        for used in imports
        if None not in (place_of(name), place_of(used)) and place_of(used) > place_of(name)
    ]
    assert upward == []


def test_no_module_uses_itself_through_others():
    assert len(list(graphlib.TopologicalSorter(IMPORTS).static_order())) == len(MODULES)
