import http.client
from urllib.parse import urlsplit

import pytest
from aiohttp import web

from tetrafade import UsageError
from tetrafade.app.server.serving import serving


async def echo(request):
    return web.Response(body=b"got " + await request.read())


@pytest.fixture(scope="module")
def address():
    pages = web.Application()
    pages.router.add_route("*", "/", echo)
    with serving(pages) as url:
        yield urlsplit(url)


def ask(address, path=None, body=None, **headers):
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=60)
    connection.request("POST" if body else "GET", path or address.path, body, headers)
    response = connection.getresponse()
    return response.status, response.read()


def test_the_printed_address_is_on_loopback_and_works(address):
    assert address.hostname == "127.0.0.1"
    assert ask(address, body=b"tap", Origin=f"http://{address.netloc}") == (200, b"got tap")
    assert ask(address, Host=f"localhost:{address.port}")[0] == 200


def test_every_request_needs_the_token(address):
    for path in ("/", "/report.html", address.path[:-2] + "/", "/%C3%BC/"):
        status, text = ask(address, path)
        assert (status, address.path[1:-1].encode() in text) == (403, False)


def test_a_foreign_host_or_origin_is_refused(address):
    assert ask(address, Host=f"other.example:{address.port}")[0] == 403
    for origin in ("http://other.example", "null", f"http://127.0.0.1:{address.port + 1}"):
        assert ask(address, Origin=origin)[0] == 403


def test_a_large_request_is_refused_whether_or_not_it_states_its_size(address):
    assert ask(address, body=b"x" * 70_000)[0] == 413
    assert ask(address, body=iter([b"x" * 70_000]))[0] == 413


def test_a_port_in_use_is_a_plain_error(address):
    with (
        pytest.raises(UsageError, match="port that is free"),
        serving(web.Application(), port=address.port),
    ):
        pass
