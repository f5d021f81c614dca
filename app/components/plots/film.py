"""A drawing that changes with τ. All its frames go to the browser, for static/film.js to play."""

import base64
import json
from typing import Any

import numpy as np

from weakerror.engine.model.arrays import Floats, Integers

from .drawing import COLUMNS, Drawing, Limits, compact, marker_size
from .style import DASHES, Look

# Values by column. An array has a value for each point, and may have a row of them for each frame.
Shape = dict[str, Any]

MOVING_LAYERS = ("cells", "areas", "lines", "marks")

_MOST_FRAMES, _FEWEST_FRAMES = 150, 12
# Bins times frames. It keeps a message small.
_MOST_VALUES = 16_000


def frames_of(times: int, bins: int) -> Integers:
    """The indices of the recorded times that a film shows. They include the last."""
    most = np.clip(_MOST_VALUES // bins, _FEWEST_FRAMES, _MOST_FRAMES)
    return np.arange(times - 1, -1, times // -most)[::-1]


class Film(Drawing):
    """An animated drawing. The `moving_` methods add shapes in front of the static ones."""

    def __init__(self, x: Limits, y: Limits, times: Floats) -> None:
        super().__init__(x, y)
        self.times, self.moves = times, False
        self._moving: dict[str, list[Shape]] = {layer: [] for layer in MOVING_LAYERS}

    def moving_line(
        self, x: Floats, y: Floats, colour: str, dash: str = "solid", width: float = 2
    ) -> None:
        self._add_moving("lines", xs=x, ys=y, colour=colour, dash=DASHES[dash], width=width)

    def moving_area(self, x: Floats, low: Floats, high: Floats, colour: str, alpha: float) -> None:
        ys = np.hstack([np.broadcast_to(low, high.shape), high[:, ::-1]])
        self._add_moving("areas", xs=np.append(x, x[::-1]), ys=ys, colour=colour, alpha=alpha)

    def moving_marks(
        self, x: Floats, y: Floats, look: Look, note: str, scale: float = 1, **more: Floats
    ) -> None:
        """Add markers. Their hover `note` may hold {x}, {y} and, if it is in `more`, {margin}."""
        style = {"colour": look.colour, "fill": 1.0, "marker": look.marker, "note": note}
        self._add_moving("marks", x=x, y=y, size=scale * marker_size(look.marker), **style, **more)

    def moving_cells(self, x: Floats, y: Floats, colour: str, alpha: Floats) -> None:
        """`x` and `y` each have a row of lower edges, and one of upper edges."""
        self._add_moving("cells", x0=x[0], x1=x[1], y0=y[0], y1=y[1], colour=colour, alpha=alpha)

    def still(self, time: float) -> Drawing:
        """The frame nearest to `time` as a static drawing, for print."""
        drawing, frame = Drawing(self.x, self.y), np.abs(self.times - time).argmin()
        drawing.tables["labels"] = self.tables["labels"]
        for layer in MOVING_LAYERS:
            for shape in self.shapes(layer):
                row = [shape[name] for name in COLUMNS[layer]]
                row = [value[frame] if np.ndim(value) == 2 else value for value in row]
                for values in [row] if "xs" in shape else np.broadcast(*row):
                    drawing.add(layer, *values)
        return drawing

    def shapes(self, layer: str) -> list[Shape]:
        fixed = [dict(zip(COLUMNS[layer], row, strict=True)) for row in self.rows(layer)]
        return fixed + self._moving[layer]

    def layer_json(self, layer: str, growth: dict[str, float]) -> str:
        """One layer's shapes in all frames. `growth` has factors by which to enlarge columns."""
        shapes = [
            shape | {name: factor * shape[name] for name, factor in growth.items() if name in shape}
            for shape in self.shapes(layer)
        ]
        contents = {
            "times": self.times.tolist() if self._moving[layer] else [],
            "moves": bool(self._moving[layer]),
            "columns": COLUMNS[layer],
            "leaps": {"x": (self.x[1] - self.x[0]) / 2, "y": (self.y[1] - self.y[0]) / 2},
            "shapes": shapes,
        }
        return json.dumps(contents, default=packed)

    def _add_moving(self, layer: str, **shape: Any) -> None:
        self._moving[layer].append(shape)
        self.moves |= any(np.ndim(value) == 2 for value in shape.values())


def packed(values: np.ndarray) -> dict[str, object]:
    """An array as JSON can hold it: in single precision and base 64."""
    floats = base64.b64encode(compact(values).astype("<f4").tobytes()).decode()
    return {"floats": floats, "count": values.shape[-1]}
