"""A page's settings as the query of its address, under the command line's names."""

import difflib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TypeVar
from urllib.parse import quote, unquote, unquote_plus

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.reading.fields import quote as quoted
from weakerror.engine.specs.spec import BaseSpec

from ..labels import in_labels
from .settings import BaseSettings

S = TypeVar("S", bound=BaseSettings)

_MOST_FIELDS = 60
# Fields that the page or the server read for themselves.
_NOT_SETTINGS = re.compile(r"page|theme|present|lesson|answer|run|samples|auto|bokeh-.*")
# The lists whose items stand alone. A comma among numbers may be a decimal one, so h is not here.
_BETWEEN_ITEMS = {"scheme": re.compile(r"[,\s]+"), "param": re.compile(r",(?=[^,]*=)")}
# A form encoder escapes these and writes a space as +. A person typing a formula does neither.
_FORM_ENCODED = re.compile(r"(?i)%(2B|28|2A|2F|5E)")
# When a refusal names a field that the link did not give, the link's fields are blamed in this
# order, with any others between the two.
_BLAMED_FIRST = ("target", "crossing", "h", "horizon", "domain", "start", "sigma", "beta")
_BLAMED_LAST = ("seed", "scheme", "step", "table", "potential", "force")


def query_of(spec: BaseSpec, settings: BaseSettings) -> str:
    """The query of a link. It has every value, so that it outlasts a change of the defaults.

    Its `auto` field names the settings that were left empty, and so follow the others.
    """
    values, texts = settings.link_values(spec), settings.contents()
    automatic = [name for name, value in values.items() if value and texts.get(name) == ""]
    return query_from(values | {"auto": automatic})


def query_from(values: Mapping[str, object]) -> str:
    texts = {
        name: ",".join(map(str, value)) if isinstance(value, list) else str(value)
        for name, value in values.items()
    }
    return "&".join(f"{name}={quote(text, safe=',:=')}" for name, text in texts.items() if text)


def fields_in(query: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    for part in filter(None, query.split("&")[:_MOST_FIELDS]):
        name, _, raw = part.partition("=")
        name = unquote(name).replace("diffusion-units", "diffusion_units")
        value = (
            unquote_plus(raw) if _FORM_ENCODED.search(raw) and "%20" not in raw else unquote(raw)
        )
        repeated = name in ("param", "define") and name in fields
        fields[name] = f"{fields[name]},{value}" if repeated else value
    return fields


def settings_from(
    make: Callable[[], S],
    link: str | dict[str, str],
    check: Callable[[BaseSpec], None] = lambda spec: None,
) -> tuple[S, list[str]]:
    """The settings with every usable field of the link, and a warning for each other one."""
    fields, settings = fields_in(link) if isinstance(link, str) else link, make()
    known = settings.link_fields()
    given = {name: text for name, text in fields.items() if not _NOT_SETTINGS.fullmatch(name)}
    warnings = [_unknown(name, settings) for name in given if name not in known]
    given = {name: text for name, text in given.items() if name in known}
    while given:
        try:
            check(spec := settings.load(given))
            _restore_automatic(settings, spec, fields.get("auto", "").split(","))
            break
        except SpecError as error:
            others = [name for name in given if name not in _BLAMED_LAST]
            suspects = error.field, f"{error.field}_table", *_BLAMED_FIRST, *others, *_BLAMED_LAST
            field = next(name for name in suspects if name in given)
            cause = error.reason if field == error.field else f"it does not suit the {error}"
            warnings.append(f"{field}: {in_labels(cause)}")
            if kept := _usable_items(make, given, field):
                given[field] = kept
            else:
                del given[field]
            settings = make()
    return settings, warnings


def _usable_items(make: Callable[[], S], given: Mapping[str, str], field: str) -> str:
    """A refused list without its bad items. Empty unless that is some but not all of them."""

    def usable(item: str) -> bool:
        # Setting up a problem for each value is slow, so a bad σ ends the reading before that.
        sooner = {"sigma": "0"} if field == "param" else {}
        try:
            make().load({**given, field: item, **sooner})
        except SpecError as error:
            return error.field != field
        return True

    items = _BETWEEN_ITEMS[field].split(given[field]) if field in _BETWEEN_ITEMS else []
    kept = list(filter(usable, items[:_MOST_FIELDS])) if items[1:] else []
    return ",".join(kept) if len(kept) < len(items) else ""


def _unknown(name: str, settings: BaseSettings) -> str:
    if name in settings.study.settings:
        return f"{name}: this page chooses it, so only the command line takes it."
    nearest = difflib.get_close_matches(name[:40].lower(), sorted(settings.link_fields()), n=1)
    hint = "".join(f" Did you mean {match}?" for match in nearest)
    return f"{quoted(name)} is no setting of this page.{hint}"


def _restore_automatic(settings: BaseSettings, spec: BaseSpec, names: list[str]) -> None:
    """Empty these fields, unless that would alter the spec, as it does if a default has changed."""
    texts = settings.contents()
    emptied = {name: "" for name in names if isinstance(texts.get(name), str)}
    with suppress(SpecError):
        if emptied and settings.copy(**emptied).read() == spec:
            settings.param.update(emptied)
