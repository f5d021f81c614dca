import pytest
from bokeh.core.serialization import Serializer
from bokeh.document import Document

from weakerror.app.bokeh_shortcuts import REPLACEMENTS
from weakerror.app.pages.catalogue import PAGES


@pytest.mark.parametrize("name", ["transient", "particles"])
def test_a_page_is_the_same_with_and_without_them(pool, monkeypatch, name):
    page = PAGES[name](pool)
    page.complete()
    page.state.close()
    root, seen = page.view.get_root(Document()), []
    for which in (2, 3):
        for row in REPLACEMENTS:
            monkeypatch.setattr(row[0], row[1], row[which])
        seen.append((root.references(), Serializer(deferred=False).encode(root)))
    assert seen[0] == seen[1]
    assert len(seen[0][0]) > 200
