"""The run file: a zip of one JSON header and plain arrays. docs/run-files.md gives the format."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np

from ..files import windows
from ..files.text_files import FileError, unreadable
from ..model.reading.fields import SpecError, quote
from ..schemes import Scheme
from ..schemes.estimators import ESTIMATORS
from ..specs.study import Fields, SavedStreams, StreamKey, Study
from ..studies.catalogue import STUDIES

FORMAT = "weakerror run"
# Version 2 stores a table's fitted spline. Any other run is written as version 1.
VERSION = 2
MAX_BYTES = 4 * 2**30

_HEADER = "header.json"
# The header is this large because it holds any tabulated potential.
_MAX_HEADER_BYTES = 2**25
_PACKAGE = version("weakerror")
_FOREIGN = "it is not a run file. `--out` makes one; a spec file runs with `weakerror run`."
# All that zipfile, json and numpy raise on bytes that are not what they claim.
_UNREADABLE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, NotImplementedError),
    *(ValueError, KeyError, TypeError, OverflowError, SyntaxError, TokenError),
)


@dataclass(frozen=True)
class RunFile:
    spec: Study
    # A stream that has not begun is absent.
    saved: SavedStreams = field(default_factory=dict)

    def write(self, file: IO[bytes]) -> None:
        spec = self.spec.to_fields()
        header = {
            "format": FORMAT,
            "version": 2 if "fit" in spec.get("table", ()) else 1,
            "package": _PACKAGE,
            "study": self.spec.name,
            "spec": spec,
            "streams": [_described(key) for key in self.saved],
        }
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(_HEADER, json.dumps(header, indent=1, allow_nan=False))
            for index, arrays in enumerate(self.saved.values()):
                for name, array in arrays.items():
                    content = io.BytesIO()
                    np.lib.format.write_array(content, array, (1, 0), allow_pickle=False)
                    archive.writestr(f"{index}/{name}.npy", content.getbuffer())


def open_run(path: Path, own_schemes: Sequence[Scheme] = ()) -> RunFile:
    try:
        with windows.patiently(lambda: path.open("rb")) as file:
            return read_run(file, path, MAX_BYTES, own_schemes)
    except OSError as error:
        raise unreadable(path, error) from None


def read_run(
    file: IO[bytes], name: object, most_bytes: int, own_schemes: Sequence[Scheme] = ()
) -> RunFile:
    """Read an open run file, called `name` in errors, that unpacks to at most `most_bytes`."""
    opening = file.read(30 + len(_HEADER))
    if not opening:
        raise FileError(name, "it is empty. Use another copy, or start the run again.")
    try:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > most_bytes:
                limit = f"{most_bytes / 2**20:,.0f} MB"
                raise FileError(name, f"it holds over {limit}, the most that can be opened here.")
            header = _header(archive, name)
            spec = _spec(header, name, own_schemes)
            return RunFile(spec, _streams(archive, header, spec))
    except FileError:
        raise
    except _UNREADABLE:
        # A run file's first member is the header. That tells a truncated run file from a foreign
        # file.
        if opening.startswith(b"PK") and _HEADER.encode().startswith(opening[30:]):
            raise damaged(name, "it is cut short or altered") from None
        raise FileError(name, _FOREIGN) from None


def damaged(name: object, fault: object) -> FileError:
    return FileError(name, f"it is damaged: {fault}. Use another copy, or start the run again.")


def _described(key: StreamKey) -> Fields:
    """A stream's entry in the header. The format has 0 for an h that the run chose itself."""
    if key is None:
        return {"scheme": None, "h": None}
    scheme, h = key
    return {"scheme": scheme, "h": 0.0 if h is None else h}


def _header(archive: zipfile.ZipFile, name: object) -> Fields:
    if archive.getinfo(_HEADER).file_size > _MAX_HEADER_BYTES:
        raise FileError(name, _FOREIGN)
    header = json.loads(archive.read(_HEADER))
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise FileError(name, _FOREIGN)
    if header["version"] > VERSION:
        raise FileError(
            name,
            f"it has format version {header['version']}, from a newer weakerror "
            f"({quote(header.get('package'))}). This one, {_PACKAGE}, reads up to version "
            f"{VERSION}; upgrade it.",
        )
    if header["version"] not in (1, 2) or header["study"] not in STUDIES:
        raise ValueError
    return header


def _spec(header: Fields, name: object, own_schemes: Sequence[Scheme]) -> Study:
    settings = dict(header["spec"])
    own = {scheme.name: scheme for scheme in own_schemes}
    names = list(settings["scheme"])
    foreign = [scheme for scheme in names if scheme not in ESTIMATORS and scheme not in own]
    settings["scheme"] = [own.get(scheme, scheme) for scheme in names]
    try:
        spec = STUDIES[header["study"]].read(settings, stored=True)
    except SpecError as error:
        if not (foreign and error.field == "scheme"):
            raise damaged(name, f"its spec is refused ({error})") from None
        missing = foreign
    else:
        # A name outside `ESTIMATORS` may be one of the study's own schemes. But if reading changed
        # it, a scheme defined in Python was mistaken for a synonym of a built-in one.
        missing = [scheme for scheme in foreign if scheme not in spec.to_fields()["scheme"]]
    if missing:
        raise FileError(
            name,
            f"its scheme {quote(missing[0])} was defined in Python, and a run file holds no code. "
            "Define it again, and open the file with resume(path, scheme=...).",
        )
    return spec


def _streams(archive: zipfile.ZipFile, header: Fields, spec: Study) -> SavedStreams:
    known = {(*_described(key).values(),): key for key in spec.stream_keys}
    keys = [known[stream["scheme"], stream["h"]] for stream in header["streams"]]
    if len(set(keys)) < len(keys):
        raise ValueError
    folders: dict[str, dict[str, np.ndarray]] = {str(index): {} for index in range(len(keys))}
    for member in archive.namelist():
        folder, _, leaf = member.partition("/")
        if folder in folders and leaf.endswith(".npy"):
            folders[folder][leaf.removesuffix(".npy")] = _array(archive.read(member))
    return dict(zip(keys, folders.values(), strict=True))


def _array(content: bytes) -> np.ndarray:
    """Read a .npy member safely: only numbers, and only if its stated shape matches its size."""
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, fortran, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in "iuf" or math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError
    numbers = np.frombuffer(content, dtype, offset=file.tell())
    return numbers.reshape(shape, order="F" if fortran else "C")
