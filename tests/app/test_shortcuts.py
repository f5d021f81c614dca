import hashlib
import inspect
import re
from contextlib import nullcontext

import numpy as np
import panel as pn
import pytest
from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.models import ColumnDataSource, Div
from bokeh.protocol import Protocol
from bokeh.protocol.messages.patch_doc import patch_doc
from bokeh.settings import settings
from panel.io.state import set_curdoc

from weakerror.app.components import text
from weakerror.app.server import shortcuts
from weakerror.app.studies.pages import PAGES

ORIGINAL = {name: original for _, name, original, _ in shortcuts.REPLACEMENTS}
# What each shortcut copies or counts on, and a digest of its source.
RELIED_ON = {
    "__init__": (
        [
            ORIGINAL["__init__"],
            PropertyDescriptor._get_default,
            PropertyDescriptor.__set__,
            PropertyDescriptor._set,
        ],
        "1ffb5228",
    ),
    "query_properties_with_values": ([ORIGINAL["query_properties_with_values"]], "e864a09d"),
    "visit_immediate_value_references": (
        [ORIGINAL["visit_immediate_value_references"]],
        "94591d88",
    ),
    "_check_callback": ([ORIGINAL["_check_callback"]], "12bb8615"),
    "Serializer": (
        [Serializer.__init__, Serializer.get_ref, Serializer.encode, patch_doc.create],
        "e94b5e25",
    ),
    "Text._update": ([pn.pane.HTML._update, pn.pane.HTML._transform_object], "0c7c8884"),
    "Document.validate": ([Document.validate], "23f9af9c"),
}


@pytest.mark.parametrize("name", RELIED_ON | ORIGINAL)
def test_the_original_is_as_it_was(name):
    """If not, read the new source, bring the shortcut into line, and note the new digest."""
    functions, digest = RELIED_ON[name]
    source = "".join(map(inspect.getsource, functions))
    assert hashlib.sha256(source.encode()).hexdigest()[:8] == digest


@pytest.fixture
def document(monkeypatch):
    """Makes documents, with the shortcuts installed."""
    for owner, name, _, replacement in shortcuts.REPLACEMENTS:
        monkeypatch.setattr(owner, name, replacement)

    def make(ours):
        made = Document()
        if ours:
            shortcuts.adopt(made)
        return made

    return make


def described(node):
    """Without the models' names, which differ between two pages."""
    if isinstance(node, dict):
        return {key: described(value) for key, value in node.items() if key != "id"}
    if isinstance(node, list | tuple):
        return [described(item) for item in node]
    return re.sub(r"(?<![.\d])\d{5,}$", "", str(node))


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.slow
def test_a_page_is_the_same_with_and_without_them(pool, monkeypatch, document, name):
    monkeypatch.setattr(pool, "submit", lambda *_: None)
    seen = []
    # The first model of each class is made in the usual way, so the shortcuts go twice.
    for ours in (False, True, True):
        with set_curdoc(current := document(ours)):
            page = PAGES[name](pool)
            page.complete()
            page.state.close()
            root = page.view.get_root(current)
        assert {shortcuts._is_ours(model) for model in root.references()} >= {ours}
        seen.append((len(root.references()), described(Serializer(deferred=False).encode(root))))
    assert seen[0] == seen[1] == seen[2]
    assert seen[0][0] > 150


def test_so_is_a_change_of_text_and_of_layout(monkeypatch, document):
    seen = []
    for ours, pane in ((False, pn.pane.HTML), (True, text.Text)):
        monkeypatch.setattr(text, "Text", pane)
        with set_curdoc(current := document(ours)):
            words, events = text.html("old"), []
            current.add_root(root := text.box("stack", words).get_root(current))
            current.models.flush_synced()
            current.on_change(events.append)
            words.object = "<b>a &amp; b</b>"
            root.children = [*root.children, Div(text="more")]
        # The second message only refers to the model that the first one sent.
        seen.append([described(Protocol().create("PATCH-DOC", events).content) for _ in range(2)])
    assert seen[0] == seen[1]
    assert [("more" in str(m), "&amp;amp; b" in str(m)) for m in seen[1]] == [(1, 1), (0, 1)]


@pytest.mark.parametrize("ours", [False, True])
def test_another_applications_document_meets_only_the_originals(monkeypatch, document, ours):
    called = set()
    for name in ("_init", "_query", "_visit"):
        original = getattr(shortcuts, name)

        def spy(model, *more, name=name, original=original, **named):
            called.update([name] * isinstance(model, ColumnDataSource))
            return original(model, *more, **named)

        monkeypatch.setattr(shortcuts, name, spy)
    for _ in range(2):
        called.clear()
        with set_curdoc(current := document(ours)):
            source, events = ColumnDataSource({"x": []}), []
            current.add_root(source)
            current.to_json()
            current.on_change(events.append)
            source.data = {"x": np.arange(3.0)}
    assert called == (set() if ours else {"_init", "_query", "_visit"})
    assert bool(Protocol().create("PATCH-DOC", events).buffers) != ours
    assert ("validate" in vars(current)) == ours
    with (
        set_curdoc(current),
        nullcontext() if ours else pytest.raises(ValueError, match="signature"),
    ):
        source.on_change("data", lambda: None)


def test_no_setting_of_bokehs_or_panels_changes(document):
    before = settings.compression_level(), settings.perform_document_validation()
    shortcuts.install()
    assert before == (settings.compression_level(), settings.perform_document_validation())
    assert HasProps.__init__ is shortcuts._start_lazily

    class Rich:
        def _repr_html_(self):
            return "<b>theirs</b>"

    assert type(pn.panel(Rich())) is pn.pane.HTML
