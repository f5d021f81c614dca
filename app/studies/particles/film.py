"""The moving box. The server sends short films, and film.js plays and turns them."""

import base64
import json

import numpy as np
import panel as pn

from weakerror.engine.studies.particles.box import Box

from ...components.text import box, html

# Positions sent at once, which keeps a large box's message small.
_MOST_POSITIONS = 2000
_CANVAS = (
    '<canvas class="film" tabindex="0" role="img" '
    'style="display: block; width: 100%; height: 21em; cursor: grab; touch-action: pan-y" '
    'aria-label="The particles in their box. The arrow keys turn it."></canvas>'
)


class BoxFilm:
    def __init__(self) -> None:
        self._film_data = pn.widgets.TextInput(visible=False, tags=["film-data"])
        self.view = box("field", html(_CANVAS, tags=["screen"]), self._film_data)

    def show(self, frames: np.ndarray, system: Box, colour: str) -> None:
        """`frames` are by time, particle and axis. Those after a blow-up are left out."""
        finite = frames[np.isfinite(frames).all(axis=(1, 2))]
        stride = -(-len(finite) * system.particles // _MOST_POSITIONS)
        shares = finite[:: -max(1, stride)][::-1] / system.side
        # In 16 bits, a difference wraps round as the box does.
        packed = (np.rint(shares * 2**16).astype(np.int64) % 2**16).astype("<u2")
        self._film_data.value = json.dumps(
            {
                "positions": base64.b64encode(packed.tobytes()).decode(),
                "particles": system.particles,
                "diameter": max(system.pair.diameter, 0.4) / system.side,
                "colour": colour,
            }
        )
