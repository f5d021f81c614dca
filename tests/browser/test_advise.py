import sys

from tests.browser.harness import serving
from tests.support import wait_until

MODEL = """
import numpy as np
x0, vectorized = np.zeros((12, 2)), True
def force(x):
    return -x - x * x * x
"""
# Where the tolerance line is on the screen.
GRIP = """() => {
    const grip = Bokeh.documents[0].get_model_by_name("tolerance");
    const plot = weakerror.views().find(view => view.model.name == "bias");
    const box = plot.canvas_view.el.getBoundingClientRect();
    return [box.x + box.width / 2, box.y + plot.frame.y_scale.compute(grip.location)];
}"""


def test_show_opens_ones_own_system_which_moves_and_whose_tolerance_drags(visit, tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    command = [sys.executable, "-m", "weakerror", "advise", "model.py", "--show"]
    with serving(command, tmp_path, BROWSER="true") as address:
        visitor = visit(f"{address}?page=advise&force=model.py&tolerance=0.01", moving=True)
        visitor.see("Your own system, model.py: 24 coordinates")
        visitor.wait_for("bias-marks", "data.x.length == 12")
        visitor.see("within 0.010")
        canvas, pictures = visitor.page.locator("canvas.system"), set()
        wait_until(lambda: pictures.add(canvas.evaluate("c => c.toDataURL()")) or len(pictures) > 3)

        visitor.click("Stop sampling")
        visitor.see("Paused")
        mouse, (x, y) = visitor.page.mouse, visitor.page.evaluate(GRIP)
        mouse.move(x, y)
        mouse.down()
        mouse.move(x, y + 40, steps=5)
        mouse.up()
        visitor.page.wait_for_url(lambda url: "tolerance=0.00" in url)
        visitor.see("×10⁻³, use")
        visitor.page.close()

        (tmp_path / "model.py").write_text(MODEL.replace("(12, 2)", "(7, 2)"))

        def reloaded():
            page = visit(f"{address}?page=advise&force=model.py").page
            text = page.get_by_text("Your own system, model.py").inner_text()
            page.close()
            return text

        wait_until(lambda: "14 coordinates" in reloaded())
