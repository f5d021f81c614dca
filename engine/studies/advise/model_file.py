"""Runs a Python file that defines a system. Only the user's own command or call may reach this."""

import importlib.util
import os
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType

from ...model.reading.fields import POSITIVE, SpecError, read_number, read_switch
from ...model.system import System, described, read_functions, read_start

# The modules that were made here, by name. A later file of that name takes the place.
_loaded: dict[str, ModuleType] = {}


def is_model_file(given: object) -> bool:
    return isinstance(given, os.PathLike) or (isinstance(given, str) and given.endswith(".py"))


def read_model_file(path: Path) -> tuple[System, Mapping[str, object]]:
    """The system that a file defines, and the settings in its dict `weakerror_settings`.

    The system is its `force`, `x0`, `beta`, `observable` and `vectorized`.
    """
    if not path.is_file():
        raise SpecError("force", f"there is no file {path}; check the name and the folder.")
    try:
        names = vars(_run(path.resolve()))
    except (Exception, SystemExit) as error:
        raise SpecError("force", f"{path.name} raised {described(error)}") from error
    if not callable(names.get("force")):
        raise SpecError("force", f"{path.name} must define force(x), which returns −∇V.")
    settings = names.get("weakerror_settings", {})
    if not (isinstance(settings, Mapping) and all(isinstance(name, str) for name in settings)):
        remedy = 'a dict of settings by name, such as {"mobility": "auto"}'
        raise SpecError("force", f"weakerror_settings in {path.name} must be {remedy}.")
    system = System(
        path.name,
        names["force"],
        *(read_start(names["x0"]) if "x0" in names else ((), ())),
        () if names.get("observable") is None else read_functions(names["observable"]),
        read_switch("vectorized", names.get("vectorized", False)),
        read_number("beta", names.get("beta", 1), *POSITIVE),
        path,
    )
    return system, settings


def _run(path: Path) -> ModuleType:
    """Run it afresh, as a module that can be found by its name, as numba's cache needs."""
    import cloudpickle

    # As for a script, the modules beside it can be imported.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    name = _module_name(path)
    module = ModuleType(name)
    module.__file__ = str(path)
    # If the caller has imported the file too, that module stays as it is.
    if sys.modules.get(name) in (None, _loaded.get(name)):
        sys.modules[name] = _loaded[name] = module
        # Workers get its functions whole, and so need no copy of the file.
        cloudpickle.register_pickle_by_value(module)
    # The first release left numba's cache under this name, which numba imports to read it.
    sys.modules["<dynamic>"] = module
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


def _module_name(path: Path) -> str:
    """The name that `import` would give it, unless another module has that."""
    name = path.stem
    if name in _loaded and sys.modules.get(name) is _loaded[name]:
        return name
    if name in sys.modules:
        origin = getattr(sys.modules[name], "__file__", None)
    else:
        spec = importlib.util.find_spec(name) if name.isidentifier() else None
        origin = spec.origin if spec else None
    if origin and Path(origin).resolve() == path:
        return name
    return "weakerror_model_" + re.sub(r"\W", "_", name)
