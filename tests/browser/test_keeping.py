from pathlib import Path

from weakerror.engine.storage.spec_files import open_spec

FILES = Path(__file__).parents[1] / "released" / "files"


def test_downloads_and_opening_a_run_file(visit, address, tmp_path):
    visitor = visit(f"{address}?potential=x^4 - x^2&scheme=lm&horizon=0.2&seed=6")
    page = visitor.page
    visitor.wait_for("error-marks", "data.x.length")
    visitor.click("Stop sampling")
    visitor.click("Save or open")
    visitor.see("weakerror transient --potential='x^4 - x^2' --scheme=lm")

    def download(label):
        with page.expect_download() as started:
            page.get_by_role("button", name=label, exact=True).press("Enter")
        started.value.save_as(path := tmp_path / started.value.suggested_filename)
        return path

    assert b"<svg" in download("SVG").read_bytes()
    assert download("PNG").read_bytes().startswith(b"\x89PNG")
    assert "V = x^4 - x^2" in download("Errors (CSV)").read_text()
    assert open_spec(download("Spec")).seed == 6
    run = download("Run file")

    chooser = page.get_by_label("Open a run file")
    for content, words in (
        (b"<b>", "<i>.run: it is not a run file"),
        (bytes(13 * 2**20), "limit of"),
    ):
        chooser.set_input_files({"name": "<i>.run", "mimeType": "text/plain", "buffer": content})
        visitor.see(words)
    chooser.set_input_files(run)
    page.wait_for_url("**run=**")
    visitor.wait_for("error-marks", "data.x.length")
    visitor.see("Paused")

    visitor.click("Save or open")
    page.get_by_label("Open a run file").set_input_files(FILES / "particles-v1.run")
    visitor.see("Averaging: time 20 of 20")
    assert "page=particles" in page.url
