"""Records the README's animation from the real page. Run it as `python -m docs.record`."""

import io
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.harness import Visitor, launch, serving

ANIMATION = Path(__file__).with_name("dashboard.gif")
SIZE = 1280, 830
SECONDS = 20
SECONDS_PER_FRAME = 0.6
LAST_FRAME_SECONDS = 3


def record(visitor: Visitor, url: str) -> list[tuple[float, bytes]]:
    # Another seed first, so that the kernels are loaded but the samples start from nothing.
    visitor.page.goto(f"{url}?seed=2")
    visitor.wait_for("error-marks", "data.x.length")
    visitor.page.goto(url)
    visitor.see("as large")
    began, shots = time.monotonic(), []
    while (now := time.monotonic() - began) < SECONDS:
        shots.append((now, visitor.page.screenshot()))
        time.sleep(max(0, began + now + SECONDS_PER_FRAME - time.monotonic()))
    return shots


def save(shots: list[tuple[float, bytes]]) -> None:
    """It plays in real time."""
    times = [when for when, _ in shots]
    pictures = [Image.open(io.BytesIO(png)).convert("RGB") for _, png in shots]
    first, *rest = (picture.quantize(255, Image.Quantize.FASTOCTREE) for picture in pictures)
    ends = [*times[1:], times[-1] + LAST_FRAME_SECONDS]
    durations = [round(1000 * (end - start)) for start, end in zip(times, ends, strict=True)]
    first.save(ANIMATION, save_all=True, append_images=rest, duration=durations, loop=0)


if __name__ == "__main__":
    with sync_playwright() as playwright, serving() as address:
        save(record(Visitor(launch(playwright), *SIZE), address))
