from tests.browser.harness import ROOT
from tests.engine.test_surfaces import CIRCLE, plumed, torus


def test_a_typed_potential_with_a_slider(visit, address):
    visitor = visit(address)
    visitor.see("fitted rate")
    visitor.page.get_by_label("Potential").select_option(label="Your own formula…")
    visitor.page.locator("math mfrac").first.wait_for()

    visitor.type("Formula", "V(x) = λx²")
    visitor.type("Parameter lambda", "2")
    visitor.see("the spectral gap is 4.00")
    visitor.page.locator(".controls .noUi-handle").first.press("ArrowRight")
    visitor.see("the spectral gap is 4.10")
    visitor.wait_for("error-marks", "data.x.length")

    for text, reason in (("-x^2", "does not confine"), ("<i>1/2x", "“▸<i>1/2x”"), ("x y", "has y")):
        visitor.type("Formula", text)
        visitor.see(reason)
    visitor.see("the spectral gap is 4.10")

    visitor.type("Formula", "cos x")
    visitor.click("Periodic over the domain")
    visitor.see("the spectral gap is 1.17")
    visitor.type("Observable", "sin(x)")
    visitor.see("zero, as far as the solver can tell")


def test_a_click_sets_the_start_on_the_plane(visit, address):
    visitor = visit(f"{address}?page=plane", moving=True)
    visitor.wait_for("heat-cells", "data.x0.length > 20")
    visitor.wait_for("long-time-marks", "data.x.length")
    plot = visitor.page.locator(".large").first
    box = plot.bounding_box()
    plot.click(position={"x": 0.76 * box["width"], "y": 0.42 * box["height"]})
    visitor.wait_for("walkers-marks", "Math.abs(data.x.at(-1) - 1) < 0.3")

    visitor.page.get_by_label("Potential").select_option(index=1)
    visitor.see("σ = 6")
    visitor.click("Long run")
    visitor.see("In the long run, ● Euler is clearly off")


def test_a_table_is_uploaded_smoothed_and_linked(visit, address):
    def upload(name, text):
        file = {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
        visitor.page.get_by_label("Upload").set_input_files(file)

    visitor = visit(address)
    visitor.see("fitted rate")
    visitor.page.get_by_label("Potential").select_option(label="Your own table…")
    rows = "x;V\n" + "".join(f"{k / 10};{k * k / 100}\n" for k in range(-30, 31))
    upload("<b>bad.csv", rows.replace("-2.0;", "oops;"))
    visitor.see("line 12")
    upload("<b>well.csv", rows.replace(".", ","))
    visitor.see("the table <b>well.csv")
    visitor.see("the spectral gap is 2.00")
    visitor.see("goes on as parabolas")
    visitor.type("Smoothing", "0.01")
    visitor.page.wait_for_url("**smoothing=0.01**")
    visitor.wait_for("error-marks", "data.x.length")
    visit(visitor.page.url).see("the table <b>well.csv")
    visitor = visit(f"{address}?table=gone&smoothing=0.02")
    visitor.see("This link needs its table")
    upload("again.csv", rows)
    visitor.see("the table again.csv")
    assert "smoothing=0.02" in visitor.page.url


def test_a_tables_warning_stands_above_the_plots(visit, address):
    visitor = visit(f"{address}?page=stationary")
    visitor.page.get_by_label("Potential").select_option(label="Your own table…")
    visitor.page.get_by_label("Upload").set_input_files(ROOT / "tests/tables/torsion.dat")
    warning = visitor.see("switch on “Periodic over the domain”").bounding_box()
    assert warning["y"] < visitor.page.locator("canvas").first.bounding_box()["y"]
    assert visitor.page.get_by_text("switch on “Periodic over the domain”").count() == 1


def test_a_surface_is_uploaded_on_the_planar_page(visit, address, tmp_path):
    path = plumed(tmp_path / "fes.dat", torus, (CIRCLE, CIRCLE))
    visitor = visit(address)
    for page, words in (("transient", "the table has y in it"), ("plane", "the table fes.dat")):
        visitor.page.goto(f"{address}?page={page}")
        visitor.page.get_by_label("Potential").select_option(label="Your own table…")
        visitor.page.get_by_label("Upload").set_input_files(path)
        visitor.see(words)
    visitor.see("is clearly off in")
    visit(visitor.page.url).see("the table fes.dat")
