import pytest


@pytest.fixture
def visitor(visit, address):
    opened = visit(f"{address}?page=stationary")
    opened.see("wins")
    return opened


def test_the_link_leads_to_the_papers_sweep(visit, address, reference):
    visitor = visit(f"{address}?theme=dark")
    visitor.page.get_by_role("link", name="Long time").click()
    visitor.see("as large")
    assert "theme=dark" in visitor.page.url
    visitor.wait_for("long-time-marks", "data.x.length == 48")
    firsts = [y[0] for y in visitor.column("long-time-lines", "ys") if len(y) == 16]
    for errors in reference["stationary_l2"].values():
        assert pytest.approx(errors[0], rel=1e-5) in firsts
    for layer in ("run-length-marks", "cost-marks", "average-areas", "trace-lines"):
        visitor.wait_for(layer, "data.colour.length")


def test_the_chosen_h_and_the_target_error(visitor):
    visitor.page.locator(".playhead .noUi-handle").press("Home")
    visitor.see("steps of ◆ LM at h = 0.2.")
    visitor.see("Heun's is 4.3 times")
    visitor.type("Target error", "1e-4")
    visitor.see("For an error of 1.0×10⁻⁴, ◆ LM wins")
    visitor.click("Seconds")
    visitor.see("a cost of about")
    visitor.wait_for("cost-frame", "data.x[0] < 1")


def test_the_harmonic_case_and_back(visitor):
    visitor.click("Show it")
    visitor.see("LM is exact at every stable h")
    visitor.wait_for("variance-marks", "data.x.length")
    assert "exact" in visitor.page.locator("tr", has_text="LM").last.inner_text()
    visitor.type("Smallest h", "0.55")
    visitor.wait_for("long-time-marks", "data.marker.includes('x')")

    visitor.page.get_by_label("Potential").select_option(label="Cosine: cos x")
    visitor.page.get_by_text("LM is exact at every stable h").wait_for(state="hidden")
    visitor.see("as large")
    assert not visitor.page.get_by_text("Its error").is_visible()


def test_every_scheme_fits_on_a_phone(visit, address):
    visitor = visit(f"{address}?page=stationary", width=390, height=844)
    visitor.see("wins")
    # Until then the caption has a line more, on the burn-in.
    visitor.wait_for("long-time-marks", "data.x.length == 48")
    visitor.page.get_by_text("still in their burn-in").wait_for(state="hidden")
    assert visitor.page.locator(".large").first.bounding_box()["y"] < 844 / 1.7
    visitor.click("Settings")
    for label in ("Derivative-free", "Talay-Tubaro"):
        visitor.click(label)
        visitor.page.locator("tr", has_text=label).nth(1).wait_for()
    # In one look, as each frame replaces the tables.
    edges = "tables => tables.map(table => table.getBoundingClientRect().right)"
    assert 0 < max(visitor.page.locator("table").evaluate_all(edges)) <= 390
