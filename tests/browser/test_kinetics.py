def test_the_target_is_dragged_and_the_samples_follow(visit, address):
    visitor = visit(f"{address}?page=kinetics&h=0.01,0.02")
    visitor.see("reaches x = 0 after a time of 12.7")
    visitor.wait_for("race-marks", "data.x.length")
    mouse = visitor.page.mouse
    mouse.move(*visitor.place("race", "lines", "[0, 0.5]"))
    mouse.down()
    mouse.move(*visitor.place("race", "lines", "[-0.5, 0.5]"), steps=3)
    mouse.up()
    visitor.see("reaches x = -0.5")
    visitor.wait_for("error-marks", "data.x.length == 6")

    visitor.click("Rate")
    visitor.see("The relaxation rate at h = 0.02")
    visitor.type("Target", "-1.5,0")
    visitor.see("The upper target has the chance")
    visitor.click("Upper")
    visitor.see("The chance of the upper target at h = 0.02")
    visitor.page.get_by_label("Crossing").select_option(label="Brownian bridge")
    visitor.see("a bridge does not suit lm")


def test_a_table_of_d_is_uploaded(visit, address, tmp_path):
    (path := tmp_path / "d.dat").write_text("".join(f"{x} {1 + x / 20}\n" for x in range(-9, 10)))
    visitor = visit(f"{address}?potential=harmonic&scheme=euler&horizon=1")
    visitor.click("More settings")
    visitor.page.get_by_label("Upload x and D").set_input_files(path)
    visitor.see("D from the table d.dat")
    visitor.see("Milstein")
    visitor.click("Remove the table of D")
    visitor.see("σ = √2")
