"""Runs a Python file that defines a system. Only the user's own command or call may reach this."""

import os
import runpy
import sys
from pathlib import Path

from ...model.reading.fields import POSITIVE, SpecError, read_number, read_switch
from .system import System, described, read_functions, read_start


def is_model_file(given: object) -> bool:
    return isinstance(given, os.PathLike) or (isinstance(given, str) and given.endswith(".py"))


def read_model_file(path: Path) -> System:
    """Its `force`, with its `x0`, `beta`, `observable` and `vectorized` where it has them."""
    if not path.is_file():
        raise SpecError("force", f"there is no file {path}; check the name and the folder.")
    # As for a script, the modules beside it can be imported.
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise SpecError("force", f"{path.name} raised {described(error)}") from error
    if not callable(names.get("force")):
        raise SpecError("force", f"{path.name} must define force(x), which returns −∇V.")
    return System(
        path.name,
        names["force"],
        *(read_start(names["x0"]) if "x0" in names else ((), ())),
        () if names.get("observable") is None else read_functions(names["observable"]),
        read_switch("vectorized", names.get("vectorized", False)),
        read_number("beta", names.get("beta", 1), *POSITIVE),
    )
