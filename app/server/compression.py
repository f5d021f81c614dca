"""Sends the libraries' scripts and styles gzipped. Each is compressed once, for every visitor."""

import zlib

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import OutputTransform

# By Etag, which for a static file is a digest of its content.
_compressed: dict[str, bytes] = {}


class StaticGzip(OutputTransform):
    """Tornado's own would spend a tenth of a second of the server's thread on each visitor."""

    def __init__(self, request: HTTPServerRequest) -> None:
        self._static = "/static/" in request.path and request.path.endswith((".js", ".css"))
        self._wanted = request.method == "GET" and "gzip" in request.headers.get(
            "Accept-Encoding", ""
        )
        # The file's Etag if it is being compressed, and whether all of it has gone already.
        self._etag, self._sent = "", False

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        if self._static:
            headers.add("Vary", "Accept-Encoding")
        usable = status_code == 200 and "Etag" in headers and "Content-Encoding" not in headers
        if not (self._static and self._wanted and usable):
            return status_code, headers, chunk
        headers["Content-Encoding"] = "gzip"
        if whole := _compressed.get(headers["Etag"]):
            headers["Content-Length"], self._sent = str(len(whole)), True
            return status_code, headers, whole
        headers.pop("Content-Length", None)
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
