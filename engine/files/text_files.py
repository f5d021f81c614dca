"""Reads a text file as editors save it."""

import codecs
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from . import windows

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FENCE = re.compile(r"\s*(?:`{3,}|~{3,})[^`~]*")


class FileError(ValueError):
    """A file that cannot be used. The message begins with the file's name.

    Attributes
    ----------
    reason : str
        What is wrong with it, and the remedy.
    """

    def __init__(self, name: object, reason: str) -> None:
        super().__init__(f"{name}: {reason}")
        self._name, self.reason = str(name), reason

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._name, self.reason), vars(self)


def unreadable(path: Path, error: OSError) -> FileError:
    remedy = "check the path"
    if windows.is_held(error):
        remedy = f"{windows.RELEASE}, and {remedy}"
    return FileError(path, f"it cannot be read ({error.strerror}); {remedy}.")


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with windows.patiently(lambda: path.open("rb")) as file:
            content = file.read(most + 1)
    except OSError as error:
        raise unreadable(path, error) from None
    if len(content) > most:
        raise FileError(path, f"it is over the limit of {most:,} bytes; check the path.")
    return content


def read_text(path: Path, most_bytes: int, trim: Callable[[str], str] = str) -> str:
    """Read a text file, with newlines for its line ends and without any byte-order mark.

    `trim` removes what is not needed, such as comments, and must keep the line breaks. Bytes that
    cannot be decoded are an error only if they remain after that.
    """
    content = read_bytes(path, most_bytes)
    encoding = _encoding_of(content)
    text = trim(decode(content))
    # The replacement character is no fault where the file itself has it.
    if "\ufffd" in text and not _decodes(content, encoding):
        line = text.partition("\ufffd")[0].count("\n") + 1
        reason = f"line {line} is not {encoding.upper()} text; save the file as UTF-8."
        raise FileError(path, reason)
    return text


def decode(content: bytes) -> str:
    """Decode with newlines for line ends, no byte-order mark, and U+FFFD for invalid bytes."""
    text = content.decode(_encoding_of(content), "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def fenced_blocks(lines: Sequence[str]) -> list[range]:
    """The indices of the lines inside each of Markdown's code fences. The last may be left open."""
    fences = [index for index, line in enumerate(lines) if _FENCE.fullmatch(line)]
    return [range(a + 1, b) for a, b in zip(fences[::2], [*fences[1::2], len(lines)], strict=False)]


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of its first letter.
    if content[:2].count(0) == 1:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8"
