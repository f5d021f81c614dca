"""What the studies' Python functions share: their keywords, their docstrings and how they run."""

import inspect
import textwrap
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

from ..model.caveats import AccuracyWarning
from ..model.tables.files.paths import with_table
from ..results.json_output import document
from ..results.result import Entry, Result, plotting
from ..running.work import Purpose
from ..specs.settings import OUTPUT, WORKERS, Setting, Settings, spellings_of, unknown_setting
from ..specs.study import Saved, StreamKey, Study
from .batch import Job

R = TypeVar("R", bound=Result[Entry])

RUNNING: Settings = WORKERS | OUTPUT


class _Annotation(str):
    """A type as text, which a signature shows without quotation marks."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def takes(settings: Settings) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """A decorator that gives a function of `**settings` a named argument for each setting.

    They are described where its docstring says `{parameters}`, and any other keyword is refused.
    """

    def named(function: Callable[..., R]) -> Callable[..., R]:
        signature = inspect.signature(function)
        spellings = spellings_of(settings)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        known = list(dict.fromkeys([*(p.name for p in own), *spellings]))

        @wraps(function)
        def checked(*positional: object, **keywords: object) -> R:
            for name in keywords.keys() - known:
                raise TypeError(unknown_setting(name, function.__name__, known))
            result = function(*positional, **keywords)
            for caveat in result.warnings:
                warnings.warn(str(caveat), AccuracyWarning, stacklevel=2)
            return result

        keywords = [_keyword(name, settings[spellings[name]]) for name in known[len(own) :]]
        vars(checked)["__signature__"] = signature.replace(parameters=own + keywords)
        entries = "\n".join(map(_described, settings.values()))
        checked.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{parameters}", entries)
        return checked

    return named


def _keyword(name: str, setting: Setting) -> inspect.Parameter:
    annotation = _Annotation(f"{setting.kind.annotation} | None")
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=None, annotation=annotation)


def _described(setting: Setting) -> str:
    """A setting's entry in a numpydoc Parameters section."""
    names = (setting.name, *setting.spellings)
    optional = "" if setting.positional else ", optional"
    text = textwrap.indent(textwrap.fill(setting.help, 84, break_on_hyphens=False), "    ")
    return f"{', '.join(names)} : {setting.kind.annotation}{optional}\n{text}"


def run_study(kind: type[Study], settings: Mapping[str, Any]) -> Any:
    """The result of a new run with these settings, which may include those of `RUNNING`."""
    spec = kind.read(with_table({n: v for n, v in settings.items() if n not in RUNNING}))
    out = settings.get("out")
    overwrite = bool(settings.get("overwrite"))
    return run_job(Job.new(spec, None if out is None else Path(out), overwrite), settings)


def run_job(job: Job, settings: Mapping[str, Any]) -> Any:
    """The job's result. Its figure is written and its JSON printed, if the settings ask."""
    workers, figure = settings.get("workers"), settings.get("figure")
    saved: dict[StreamKey, Saved] = {}
    if figure:
        plotting().check_figure(Path(figure), bool(settings.get("overwrite")), job)
    snapshot = job.run(Purpose.PLOTS, workers, settings.get("scheduler"), saved.update)
    result = snapshot.result()
    if settings.get("json"):
        print(document(result))
    if figure:
        plotting().write_figure(Path(figure), snapshot, saved, workers)
    return result
