"""One colour and one marker per scheme, the same in every plot and in both themes."""

import zlib
from dataclasses import dataclass, replace

from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.schemes.variants import VARIANTS

# Mid-tones, so that they show on white and on near-black.
INK = "#7f8791"
NOISE = "#8c8c8c"
POTENTIAL = "#b9a88c"
# The two signs of an error, in hues that stay apart for colour-blind eyes.
TOO_LITTLE, TOO_MUCH = "#7b5ec7", "#d98a00"

LABEL_STYLE = {"text_font_size": "13px", "text_baseline": "bottom"}
DASHES = {"solid": [], "dashed": [8, 6], "dotted": [2, 4], "dashdot": [8, 4, 2, 4]}

# For legends: kinds of mark, and what they mean.
INTERVAL_KEY = {"bar": "sampled, with 95% interval"}
BOUND_KEY = {"bound": "upper bound: not yet resolved", "noise": "noise floor"}
SAMPLED_KEY = INTERVAL_KEY | BOUND_KEY
BAND_KEY = {"marks": "sampled, with 95% band"} | BOUND_KEY

# Okabe and Ito's colour-blind-safe hues, with the blue lightened for the dark theme, and a violet.
_COLOURS = ("#1f88d0", "#009e73", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#8f6fd8")
# For schemes that users define.
_OWN_COLOURS = ("#a6761d", "#e7298a", "#66a61e", "#882255", "#44aa99")
_MARKERS = (
    ("circle", "●"),
    ("square", "■"),
    ("diamond", "◆"),
    ("triangle", "▲"),
    ("star", "★"),
    ("plus", "✚"),
    ("hex", "⬢"),
)
# For the schemes of a D that varies: a colour, and the marker of the scheme that each comes from.
_VARIANT_LOOKS = (("#44aa99", 0), ("#aa4499", 2), ("#999933", 0))


@dataclass(frozen=True)
class Look:
    """How a scheme is drawn. `marker` is Bokeh's name for it, and `symbol` its form in text."""

    label: str
    colour: str
    marker: str
    symbol: str


_BORROWED: dict[str, str] = {}


def borrow_look(name: str, scheme: str) -> None:
    """Give a study's own scheme the colour and marker of a built-in one."""
    _BORROWED[name] = scheme


def look(scheme: str) -> Look:
    if scheme in _BORROWED:
        return replace(look(_BORROWED[scheme]), label=scheme)
    if scheme in VARIANTS:
        colour, shape = _VARIANT_LOOKS[list(VARIANTS).index(scheme)]
        return Look(VARIANTS[scheme].label, colour, *_MARKERS[shape])
    if scheme not in ESTIMATORS:
        # Unlike a sum, this tells apart names that have the same letters.
        colour = _OWN_COLOURS[zlib.crc32(scheme.encode()) % len(_OWN_COLOURS)]
        return Look(scheme, colour, "square_pin", "◈")
    place = list(ESTIMATORS).index(scheme) % len(_COLOURS)
    return Look(ESTIMATORS[scheme].label, _COLOURS[place], *_MARKERS[place])
