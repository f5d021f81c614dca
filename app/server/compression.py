"""Sends the libraries' scripts and styles gzipped. Each is compressed once, for every visitor."""

import re
import zlib

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import OutputTransform

# By Etag, which for a static file is a digest of its content.
_compressed: dict[str, bytes] = {}
# What a gzipped reply's Etag ends with, in place of the closing quote.
_MARK = '-gzip"'


def _accepts_gzip(header: str) -> bool:
    """Whether an Accept-Encoding header allows gzip. A named coding overrules *."""
    weights = dict(re.findall(r"([\w*-]+)(?:\s*;\s*q\s*=\s*([\d.]+))?", header.lower()))
    return not re.fullmatch(r"0(\.0*)?", weights.get("gzip", weights.get("*", "0")))


class StaticGzip(OutputTransform):
    """Gzips static files from a cache. Tornado's own would take 0.1 s for each visitor."""

    def __init__(self, request: HTTPServerRequest) -> None:
        asked, self._head = request.headers, request.method == "HEAD"
        self._static = "/static/" in request.path and request.path.endswith((".js", ".css"))
        self._wanted = self._static and _accepts_gzip(asked.get("Accept-Encoding", ""))
        # The file's Etag if it is being compressed, and whether all of it has gone already.
        self._etag, self._sent = "", False
        # The handler runs next, and knows only the plain file's bytes and Etag.
        if self._wanted or _MARK in asked.get("If-Range", ""):
            asked.pop("Range", None)
        if self._wanted and _MARK in (tags := asked.get("If-None-Match", "")):
            asked["If-None-Match"] = tags.replace(_MARK, '"')
        elif self._wanted and '"' in tags:
            asked["If-None-Match"] = '"another coding"'

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        if self._static:
            headers.add("Vary", "Accept-Encoding")
        usable = "Etag" in headers and "Content-Encoding" not in headers
        if not (self._wanted and usable and status_code in (200, 304)):
            return status_code, headers, chunk
        headers["Etag"] = headers["Etag"].removesuffix('"') + _MARK
        headers.pop("Accept-Ranges", None)
        if status_code == 304:
            return status_code, headers, chunk
        headers["Content-Encoding"] = "gzip"
        if whole := _compressed.get(headers["Etag"]):
            headers["Content-Length"], self._sent = str(len(whole)), True
            return status_code, headers, whole
        headers.pop("Content-Length", None)
        if not self._head:
            self._etag, self._parts = headers["Etag"], list[bytes]()
            self._compressor = zlib.compressobj(wbits=16 + zlib.MAX_WBITS)
        return status_code, headers, self.transform_chunk(chunk, finishing)

    def transform_chunk(self, chunk: bytes, finishing: bool) -> bytes:
        if not self._etag:
            return b"" if self._sent else chunk
        part = self._compressor.compress(chunk) + (self._compressor.flush() if finishing else b"")
        self._parts.append(part)
        if finishing:
            _compressed[self._etag] = b"".join(self._parts)
        return part
