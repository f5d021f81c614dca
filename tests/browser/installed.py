"""Checks that the `weakerror` command given as an argument serves a page, compiles and samples."""

import sys
import tempfile

from playwright.sync_api import sync_playwright

from tests.browser.harness import Visitor, launch, serving

if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as elsewhere,
        serving([sys.argv[1], "serve"], elsewhere, NUMBA_CACHE_DIR=elsewhere) as url,
        sync_playwright() as playwright,
    ):
        visitor = Visitor(launch(playwright))
        visitor.page.goto(url)
        visitor.see("Compiling")
        visitor.wait_for("error-marks", "data.x.length")
        assert visitor.errors == []
