"""The headers and the bytes of gzipped scripts."""

import asyncio
import gzip

import pytest
from tornado.httpclient import AsyncHTTPClient
from tornado.netutil import bind_sockets
from tornado.web import Application

from weakerror.app.server.connections import SocketLimitingServer

GZIP = {"Accept-Encoding": "gzip"}


@pytest.fixture
def script(tmp_path):
    """It fills several of Tornado's chunks, and no other test has compressed it."""
    content = f"// {tmp_path}\n{''.join(f'var a{n};' for n in range(40_000))}".encode()
    (tmp_path / "a.js").write_bytes(content)
    return content


@pytest.fixture
def fetch(script, tmp_path):
    async def request(headers, method):
        server = SocketLimitingServer(Application(static_path=str(tmp_path)))
        (listener,) = bind_sockets(0, "127.0.0.1")
        server.add_socket(listener)
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/static/a.js"
        options = {"decompress_response": False, "raise_error": False}
        reply = await AsyncHTTPClient().fetch(url, method=method, headers=headers, **options)
        server.stop()
        return reply

    return lambda headers, method="GET": asyncio.run(request(headers, method))


def test_a_head_has_the_headers_of_a_get_and_leaves_the_next_whole(script, fetch):
    replies = [fetch(GZIP, method) for method in ("HEAD", "GET", "GET", "HEAD")]
    before, first, second, after = replies
    assert gzip.decompress(first.body) == gzip.decompress(second.body) == script
    assert int(after.headers["Content-Length"]) == len(first.body) < len(script) / 3
    assert "Content-Length" not in before.headers
    for reply in replies:
        assert reply.headers["Content-Encoding"] == "gzip"
        assert reply.headers["Etag"] == first.headers["Etag"]
        assert "Accept-Ranges" not in reply.headers


def test_each_coding_has_its_own_etag_and_only_the_plain_one_has_ranges(script, fetch):
    plain, zipped = (fetch(headers).headers["Etag"] for headers in ({}, GZIP))
    for headers, own, other in (({}, plain, zipped), (GZIP, zipped, plain)):
        unchanged = fetch(headers | {"If-None-Match": f'"old", W/{own}'})
        assert (unchanged.code, unchanged.headers["Etag"]) == (304, own)
        assert fetch(headers | {"If-None-Match": other}).code == 200
    part = {"Range": "bytes=10-19"}
    assert fetch(part).body == script[10:20]
    assert gzip.decompress(fetch(part | GZIP).body) == script
    assert fetch(part | {"If-Range": zipped}).body == script


def test_the_weights_of_the_codings_are_honoured(script, fetch):
    for header in ("", "br", "gzip;q=0", "br, GZIP ; Q=0.000", "*;q=0", "gzip;q=0, *", "notgzip"):
        assert fetch({"Accept-Encoding": header}).body == script, header
    for header in ("br, gzip", "GZIP;q=0.001", "*", "*;q=0, gzip;q=1.0"):
        assert gzip.decompress(fetch({"Accept-Encoding": header}).body) == script, header
