"""Spells out the characters that a pipe or a console cannot carry."""

import codecs
import io
import re
import sys
import unicodedata

_HANDLER = "weakerror-spell"
_SIGNS = {
    **{"±": "+/-", "×": "x", "÷": "/", "≈": "~", "≤": "<=", "≥": ">=", "√": "sqrt", "∞": "inf"},
    **{"∇": "grad ", "∈": "in", "→": "->", "←": "<-", "⟨": "<", "⟩": ">", "‖": "||", "⁄": "/"},
    **dict.fromkeys("−–—‐", "-"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("·⋅", "*"),
}
_RAISED = re.compile("[⁰¹²³⁴-⁹⁺⁻]")


def spell_out_streams() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_printed(text: str) -> str:
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def _replace(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, place = error.object, error.start
    before, this, after = text[max(place - 1, 0) : place], text[place], text[place + 1 : place + 2]
    if letter := _greek(this):
        # So that βV does not become one word.
        if before.isalpha() and not _greek(before):
            letter = f" {letter}"
        if after.isalpha():
            letter = f"{letter} "
        return letter, place + 1
    parts = (
        part for part in unicodedata.normalize("NFKD", this) if not unicodedata.combining(part)
    )
    plain = "".join(_SIGNS.get(part, part) for part in parts)
    if not plain.isascii():
        plain = this.encode("ascii", "backslashreplace").decode()
    if _RAISED.match(this) and not _RAISED.match(before):
        plain = f"^{plain}"
    return plain, place + 1


def _greek(character: str) -> str | None:
    name = unicodedata.name(unicodedata.normalize("NFKD", character)[0], "")
    if match := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        # Unicode's own name for λ lacks the b.
        word = match[2].lower().replace("lamda", "lambda")
        return word if match[1] == "SMALL" else word.title()
    return None


codecs.register_error(_HANDLER, _replace)
