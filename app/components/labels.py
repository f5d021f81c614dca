"""Rewords the engine's refusals and notes for a page, which has labels and no flags."""

import re

from weakerror.engine.specs.settings import OBSERVABLE
from weakerror.engine.studies.catalogue import STUDIES

# The first study to declare a setting names it.
_LABELS = {
    name: setting.label
    for study in reversed(STUDIES.values())
    for name, setting in ({"observable": OBSERVABLE} | study.settings).items()
} | {"periodic": "Periodic over the domain"}
# Text in quotes is the visitor's own. Of the bare names, only these are not plain words too.
_NAMES = re.compile(
    r"(?<!\w)'[^']*'|“[^”]*”|`[^`]*`|--([a-z][\w-]*)"
    r"|(?<![\w=*/(^])(sigma|beta|gammas?|diffusion_units)(?![\w=*/)^]| =)"
)
_PHRASES = {
    "leave this option out": "leave it out",
    "add --periodic": "switch on --periodic",
    "Raise it, or use the method exact": "Raise it, or go by the exact curves",
    "use sample": "choose independent paths",
    "the method sample": "independent paths",
    "Use shift": "Choose “Shifted target”",
}


def in_labels(text: str) -> str:
    def label(match: re.Match[str]) -> str:
        name = (match[1] or match[2] or "").replace("-", "_")
        return f"“{_LABELS[name]}”" if name in _LABELS else match[0]

    for phrase, plain in _PHRASES.items():
        text = text.replace(phrase, plain)
    return _NAMES.sub(label, text)
