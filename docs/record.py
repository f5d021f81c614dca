"""Records the README's animation from the real page. Run it as `python -m docs.record`."""

import io
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.harness import Visitor, launch, serving

ANIMATION = Path(__file__).with_name("dashboard.gif")
SIZE = 1366, 768
# One loop of the film.
SECONDS = 11.5
SECONDS_PER_FRAME = 0.15


def record(visitor: Visitor, url: str) -> list[tuple[float, bytes]]:
    # Another seed first, so that the kernels are loaded but the samples start from nothing.
    visitor.page.goto(f"{url}?seed=2")
    visitor.wait_for("error-marks", "data.x.length")
    visitor.page.goto(url)
    visitor.wait_for("histogram-marks", "data.x.length")
    began, shots = time.monotonic(), []
    while (now := time.monotonic() - began) < SECONDS:
        shots.append((now, visitor.page.screenshot()))
        time.sleep(max(0, began + now + SECONDS_PER_FRAME - time.monotonic()))
    return shots


def save(shots: list[tuple[float, bytes]]) -> None:
    """It plays in real time. With one palette, a frame holds only what has changed."""
    times = [when for when, _ in shots]
    pictures = [Image.open(io.BytesIO(png)).convert("RGB") for _, png in shots]
    palette = pictures[len(pictures) // 2].quantize(255, Image.Quantize.MEDIANCUT)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in pictures)
    ends = [*times[1:], times[-1] + SECONDS_PER_FRAME]
    durations = [round(1000 * (end - start)) for start, end in zip(times, ends, strict=True)]
    first.save(ANIMATION, save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    with sync_playwright() as playwright, serving() as address:
        save(record(Visitor(launch(playwright), *SIZE), address))
