import re

from tests.support import wait_until

PICTURE = "canvas => canvas.toDataURL()"


def test_the_box_moves_and_turns_and_the_schemes_part(visit, address):
    visitor = visit(f"{address}?page=particles&particles=20&box=4&equilibration=200&h=0.003,0.02")
    visitor.see("Equilibrating")
    canvas = visitor.page.locator("canvas.film")
    pictures = set()
    wait_until(lambda: pictures.add(canvas.evaluate(PICTURE)) or len(pictures) > 3)
    visitor.see("Unstable, as every window blew up")
    visitor.see(re.compile(r"pair distances is \([\d.]+\s±\s[\d.]+\)×10⁻³ for ● Euler"))
    visitor.see(re.compile(r"Euler runs [\d.]+\s±\s[\d.]+% hot, .*Heun runs .* cold"))
    visitor.wait_for("difference-areas", "data.xs.length == 3")
    visitor.click("Forces")
    visitor.wait_for("radial-marks", "Math.min(...data.x) > 40")

    visitor.click("Stop sampling")
    visitor.see("Paused")

    def still():
        before = canvas.evaluate(PICTURE)
        visitor.page.wait_for_timeout(600)
        return before == canvas.evaluate(PICTURE) and before

    resting = wait_until(still)
    canvas.press("ArrowLeft")
    wait_until(lambda: canvas.evaluate(PICTURE) != resting)
