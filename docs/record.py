"""Records the README's animation from the real page. Run it as `python -m docs.record`."""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from benchmarks.page import PAINTED
from tests.browser.harness import Visitor, launch, serving

ANIMATION = Path(__file__).with_name("dashboard.gif")
SIZE = 1366, 768
# In milliseconds: the film's own pace, and a picture that is there to be read.
FRAME, PAUSE = 180, 1200
# In pixels, at each stage of a drag on the potential.
LIFTS = 20, 40, 60, 80


def record(visitor: Visitor, url: str) -> list[tuple[int, bytes]]:
    """One loop of the film and then a drag, frame by frame, so that a slow machine skips none."""
    page, shots = visitor.page, []

    def shoot(milliseconds: int) -> None:
        page.evaluate(f"{PAINTED}.then(() => {PAINTED})")
        shots.append((milliseconds, page.screenshot()))

    page.emulate_media(reduced_motion="reduce")
    page.goto(url)
    visitor.wait_for("coefficient-marks", "data.x.length")
    last = int(page.get_by_role("slider", name="Time τ").get_attribute("max"))
    for frame in range(last + 1):
        page.evaluate(f"weakerror.film.seek({frame})")
        shoot(PAUSE if frame == last else FRAME)

    x, y = visitor.place("histogram", "lines", "[data.xs[1][80], data.ys[1][80]]")
    page.mouse.move(x, y)
    page.mouse.down()
    for lift in LIFTS:
        before = visitor.column("coefficient-lines", "ys")[0][0]
        page.mouse.move(x, y - lift)
        visitor.wait_for("coefficient-lines", f"data.ys[0] && data.ys[0][0] != {before!r}")
        shoot(2 * FRAME)
    page.mouse.up()
    page.mouse.move(0, 0)
    visitor.wait_for("error-marks", "data.x.length")
    shoot(2 * PAUSE)
    return shots


def save(shots: list[tuple[int, bytes]]) -> None:
    """With one palette, a frame holds only what has changed."""
    durations = [milliseconds for milliseconds, _ in shots]
    pictures = [Image.open(io.BytesIO(png)).convert("RGB") for _, png in shots]
    palette = pictures[len(pictures) // 2].quantize(255, Image.Quantize.MEDIANCUT)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    first.save(ANIMATION, save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    with sync_playwright() as playwright, serving() as address:
        save(record(Visitor(launch(playwright), *SIZE), address))
