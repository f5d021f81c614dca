import pytest


def test_walkers_move_and_friction_brings_the_curves_onto_their_limits(visit, address):
    visitor = visit(
        f"{address}?page=inertia&scheme=BAOAB,OBABO&h=0.5,0.7,1",
        width=1366,
        height=768,
        moving=True,
    )

    def curves():
        """LM and Euler, then OBABO and BAOAB."""
        # An error bar is two heights and a gap.
        heights = visitor.column("position-lines", "ys")
        return [y for y in heights if len(y) == 3 and y[2] > 0]

    visitor.see("Raise γ")
    visitor.wait_for("phase-areas", "new Set(data.colour).size == 2")
    visitor.wait_for("phase-marks", "data.x.length")
    visitor.wait_for("phase-marks", f"data.x[0] != {visitor.column('phase-marks', 'x')[0]}")
    visitor.wait_for("position-marks", "data.x.length == 6")
    for plot in visitor.page.locator(".large").all():
        assert plot.bounding_box()["y"] + plot.bounding_box()["height"] < 768
    lm, *_, baoab = curves()
    assert baoab[0] > 5 * lm[0]

    visitor.page.locator(".toolbar .noUi-handle").first.press("End")
    visitor.see("BAOAB has landed on LM")
    visitor.wait_for("position-lines", f"!data.ys.some(y => y[0] == {baoab[0]})")
    lm, euler, obabo, baoab = curves()
    assert [*baoab, *obabo] == pytest.approx([*lm, *euler], rel=1e-3)
    assert "gamma=100" in visitor.page.url
