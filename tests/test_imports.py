"""Imports run one way, as docs/development.md draws them, and shared code knows no study."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).parents[1]
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for folder in ("engine", "app")
    for path in (ROOT / folder).rglob("*.py")
}
# A module's place is that of its longest prefix here.
LAYERS = [
    ["engine.files"],
    ["engine.model", "engine.schemes"],
    ["engine.analysis", "engine.exact", "engine.sampling"],
    ["engine.specs", "engine.results"],
    ["engine.running"],
    ["engine.replicas"],
    ["engine.studies"],
    ["engine.storage"],
    ["engine.interface"],
    ["engine.__init__", *(name for name in MODULES if name.endswith(".api"))],
    [
        f"app.server.{name}"
        for name in ("compression", "connections", "limits", "priorities", "helpers", "shortcuts")
    ],
    ["app.server.scheduler", "app.server.subscriptions"],
    ["app.components"],
    ["app.studies", "app.reproduction", "app.lessons"],
    ["app"],
]
PLACES = {name: place for place, names in enumerate(LAYERS) for name in names}
# The only shared modules that may name a study.
LISTS = {
    *("engine.studies.catalogue", "engine.interface.api", "engine.__init__"),
    *("app.studies.pages", "app.studies.experiments"),
}
# The studies that each one may use, besides itself.
BUILDS_ON = {
    "coefficient": {"transient"},
    "stationary": {"transient"},
    "inertia": {"stationary"},
    "kinetics": {"stationary"},
    "scheme": {"transient", "stationary"},
    "plane": {"transient", "stationary"},
    # Its page gives C0 as a table.
    "transient": {"coefficient"},
}


def imports_of(name):
    """The modules that it imports anywhere: also inside functions, and for types only."""
    tree = ast.parse(MODULES[name].read_text(encoding="utf-8"))
    package = f"weakerror.{name.rpartition('.')[0]}"
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("weakerror.") for alias in node.names), name
        if isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            source = source.removeprefix("weakerror.")
            for alias in node.names:
                options = f"{source}.{alias.name}", f"{source}.{alias.name}.__init__"
                options += source, f"{source}.__init__"
                yield from [each for each in options if each in MODULES][:1]


def test_no_module_uses_itself_through_others():
    imports = {name: set(imports_of(name)) for name in MODULES}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(MODULES)


def place_of(module):
    prefixes = [name for name in PLACES if f"{module}.".startswith(f"{name}.")]
    return PLACES[max(prefixes, key=len)]


def study_of(module):
    found = re.match(r"\w+\.studies\.(\w+)\.", module)
    return found and found[1]


def test_no_module_loads_a_later_layer():
    pairs = [(name, used) for name in MODULES for used in imports_of(name)]
    assert len(pairs) > 500
    assert [(name, used) for name, used in pairs if place_of(used) > place_of(name)] == []


def test_shared_code_imports_no_study_and_a_study_only_those_that_it_builds_on():
    def allowed(name):
        return {None, study_of(name), *BUILDS_ON.get(study_of(name), ())}

    assert [
        (name, used)
        for name in MODULES.keys() - LISTS
        for used in imports_of(name)
        if study_of(used) not in allowed(name)
    ] == []


def test_shared_code_has_no_studys_name_as_a_value():
    # Every study has a setting that is also called scheme.
    names = {study_of(name) for name in MODULES} - {None, "scheme"}
    assert [
        (name, node.value)
        for name in MODULES.keys() - LISTS
        if not study_of(name)
        for node in ast.walk(ast.parse(MODULES[name].read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and node.value in names
    ] == []


def test_any_is_rare():
    text = "".join(path.read_text(encoding="utf-8") for path in MODULES.values())
    assert len(re.findall(r"(?m)^.*\bAny\b", text)) < 120


WITHOUT_THE_BOX = """
import weakerror
from weakerror.app import plot
from weakerror.app.cli.main import main
from weakerror.app.lessons.tour import tour
from weakerror.app.server import dashboard
from weakerror.app.studies.experiments import EXPERIMENTS
from weakerror.app.studies.pages import PAGES

assert not hasattr(weakerror, "particles")
assert " ".join(PAGES) == "transient stationary plane inertia kinetics scheme advise"
assert (len(EXPERIMENTS), tour()[1]) == (2, {})
dashboard.warm_up()
dashboard.shut_down()
assert plot(weakerror.stationary(h=0.4))
for line in ("transient --horizon 1 --out a.run", "resume a.run", "coefficient --horizon 1"):
    assert main(line.split()) == 0
"""


def test_all_else_works_without_the_boxs_folders_and_the_lines_that_list_it(tmp_path):
    package = tmp_path / "weakerror"
    for folder in ("engine", "app", "static"):
        shutil.copytree(ROOT / folder, package / folder, ignore=lambda *_: ["particles"])
    shutil.copy(ROOT / "src/weakerror/__init__.py", package)
    for name in LISTS:
        path = package / MODULES[name].relative_to(ROOT)
        path.write_text(re.sub(r"(?im)^.*(particle|LennardJones).*\n", "", path.read_text()))
    subprocess.run([sys.executable, "-c", WITHOUT_THE_BOX], cwd=tmp_path, check=True, timeout=300)
