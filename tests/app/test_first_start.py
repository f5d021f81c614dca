import threading

import numpy as np

from tests.app.pages import settle, words
from weakerror.app.studies.transient.page import TransientPage
from weakerror.engine.running.work import Phase
from weakerror.engine.sampling import setup
from weakerror.engine.studies import precompile
from weakerror.engine.studies.transient import stream


def test_the_exact_curves_show_while_the_kernel_that_goes_first_compiles(pool, monkeypatch):
    compiled, awaited = threading.Event(), []

    def compile_slowly(*curve, kernel=None):
        awaited.append((kernel, setup.precision_for(*curve)))
        compiled.wait(60)

    monkeypatch.setattr(stream, "compile_for", compile_slowly)
    page = TransientPage(pool)
    try:
        settle(page.state, lambda snapshot: awaited and snapshot.phase is Phase.COMPILING)
        assert "Compiling" in words(page)
        assert (len(page.state.shown.exact), page.state.shown.sampled) == (12, {})
        assert awaited == [(next(precompile.kernel_compilers()), np.float32)]
    finally:
        page.state.close()
        compiled.set()
