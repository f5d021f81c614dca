"""Keeps Bokeh from working out, for our documents, what it then throws away.

Bokeh rebuilds and validates every unset property each time that it makes, walks or serialises a
model, which is over half the cost of opening a page. These stand in for five of its private pieces,
and leave any other application's models and documents to the originals. benchmarks/shortcuts.py
measures what each one saves.
"""

from collections.abc import Callable
from contextvars import ContextVar
from importlib import import_module
from typing import Any
from weakref import WeakSet

import panel as pn
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.singletons import Intrinsic, Undefined
from bokeh.core.property.wrappers import PropertyValueContainer
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.model import Model, util
from bokeh.util import callback_manager

# Set while our models are built for no document.
warming_up = ContextVar("warming_up", default=False)

_documents: WeakSet[Document] = WeakSet()
_init, _query = HasProps.__init__, HasProps.query_properties_with_values
_visit, _check = util.visit_immediate_value_references, callback_manager._check_callback
# By class: the defaults that are None, and the names of those that must be made for each model.
_first_defaults: dict[type, tuple[dict[str, None], list[str]]] = {}


def _building_ours() -> bool:
    return warming_up.get() or pn.state.curdoc in _documents


def _is_ours(value: object) -> bool:
    return isinstance(value, HasProps) and "_ours" in vars(value)


def _is_empty(value: object) -> bool:
    return isinstance(value, list | dict | set) and not value


def _start_lazily(model: HasProps, **properties: object) -> None:
    """Initialise a model without its empty defaults, which Bokeh makes when they are read."""
    if not _building_ours():
        return _init(model, **properties)
    kind, model._ours = type(model), True
    if kind not in _first_defaults:
        _init(model, **properties)
        defaults_made = model._unstable_default_values
        unstable = [n for n in properties if model.lookup(n).has_unstable_default(model)]
        empty = {n for n, v in defaults_made.items() if v is None or _is_empty(v)}
        nones = {name: None for name in empty if defaults_made[name] is None}
        _first_defaults[kind] = nones, sorted({*unstable, *defaults_made} - empty)
        return None
    nones, needed = _first_defaults[kind]
    super(HasProps, model).__init__()
    model._property_values, model._unstable_themed_values = {}, {}
    model._unstable_default_values = dict(nones)
    for name, value in properties.items():
        if value is not Undefined and value is not Intrinsic:
            _set_first(model, name, value)
    for name in needed:
        if name not in properties:
            default = (descriptor := model.lookup(name)).instance_default(model)
            if isinstance(default, PropertyValueContainer):
                default._register_owner(model, descriptor)
            model._unstable_default_values[name] = default
    model._initialized = True
    return None


def _set_first(model: HasProps, name: str, value: object) -> None:
    """Set a property, without first making the default model that Bokeh would compare it with."""
    descriptor = model.lookup(name, raises=False)
    if descriptor and isinstance(value, Model) and type(descriptor) is PropertyDescriptor:
        model._property_values[name] = descriptor.property.prepare_value(model, name, value)
        model._unstable_default_values.pop(name, None)
    else:
        setattr(model, name, value)


def _query_what_is_set(
    model: HasProps, query: Callable[[object], bool], *, include_defaults: bool = True, **more: bool
) -> dict[str, object]:
    if include_defaults or any(more.values()) or not _is_ours(model):
        return _query(model, query, include_defaults=include_defaults, **more)
    defaults, themed = model._unstable_default_values, model.themed_values() or {}
    # A default list or dictionary is not sent.
    unsent = {n for n, v in defaults.items() if isinstance(v, PropertyValueContainer)}
    held = {*model._property_values, *defaults, *themed} - (unsent - themed.keys())
    chosen = [model.lookup(name) for name in model.properties(_with_props=True) if name in held]
    return {each.name: each.get_value(model) for each in chosen if query(each)}


def _visit_what_is_set(value: Any, visitor: Callable[[Model], None]) -> None:
    """Visit the models in a model's stored values. Any default that holds one is among them."""
    if not _is_ours(value):
        return _visit(value, visitor)
    names = value.properties_with_refs()
    stored = value._unstable_default_values | value._unstable_themed_values | value._property_values
    for name, child in stored.items():
        if name in names:
            util.visit_value_and_its_immediate_references(child, visitor)
    return None


def _check_others(*given: object, **named: object) -> None:
    """Check a callback's signature, unless it is on one of our pages, where all are Panel's."""
    if not _building_ours():
        _check(*given, **named)


class _FrameSerializer(Serializer):
    """Makes references on demand. Bokeh's own makes one to every model, for each message."""

    def __init__(self, references: set[Model]) -> None:
        # Each deferred array would be two more writes to the socket, and each waits for the GIL.
        super().__init__(deferred=False)
        self._in_browser = set(map(id, references))

    def has_ref(self, obj: Model) -> bool:
        return self.get_ref(obj) is not None

    def get_ref(self, obj: Model) -> object:
        return obj.ref if id(obj) in self._in_browser else self._references.get(id(obj))


def _serializer(references: set[Model]) -> Serializer:
    ours = references and next(iter(references)).document in _documents
    return (_FrameSerializer if ours else Serializer)(references=references)


# Each owner and name, with the original and what stands in for it.
REPLACEMENTS = (
    (HasProps, "__init__", _init, _start_lazily),
    (HasProps, "query_properties_with_values", _query, _query_what_is_set),
    (util, "visit_immediate_value_references", _visit, _visit_what_is_set),
    (callback_manager, "_check_callback", _check, _check_others),
    (import_module("bokeh.protocol.messages.patch_doc"), "Serializer", Serializer, _serializer),
)


def install() -> None:
    for owner, name, _, replacement in REPLACEMENTS:
        setattr(owner, name, replacement)


def adopt(document: Document) -> None:
    """Make the shortcuts apply to the models that are made for this document."""
    _documents.add(document)
    # The integrity check would say the same of every visitor's page.
    document.validate = lambda: None
