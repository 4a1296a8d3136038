"""Who may reach a page. Any site that the user has open can send requests to this machine.

Every path begins with a random token. A page's relative links therefore carry it, and no cookie is
needed, which every other port of this host would also receive.
"""

import hmac
import ipaddress
import secrets
from dataclasses import dataclass, field

from aiohttp import web
from aiohttp.typedefs import Handler

LOOPBACK = "127.0.0.1"
MOST_REQUEST_BYTES = 64 << 10
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cross-Origin-Resource-Policy": "same-origin",
    # A tile server wants to know who asks. It is told the origin, never the path with its token.
    "Referrer-Policy": "strict-origin",
}


@dataclass(frozen=True)
class Gate:
    host: str = LOOPBACK  # the address to listen on, or a name of this machine
    token: str = field(default_factory=lambda: secrets.token_urlsafe(18), repr=False)

    def refusal(self, request: web.Request) -> str:
        """Why a request may not pass, or nothing if it may."""
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts(request):
            return "This server does not answer to that host name."
        if request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            return "This server does not answer other sites' pages."
        given = request.raw_path.removeprefix("/").partition("/")[0]
        if not hmac.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that tetrafade printed."
        return ""

    def _hosts(self, request: web.Request) -> set[str]:
        """The Host headers to accept: the name given, and the address reached.

        Any other name is refused, as a foreign one may have been pointed at this machine.
        """
        if request.transport is None:
            return set()
        address, port = request.transport.get_extra_info("sockname")[:2]
        names = {self.host.lower(), address}
        if ipaddress.ip_address(address).is_loopback:
            names.add("localhost")
        hosts = {authority(name, port) for name in names}
        return hosts | {host.removesuffix(":80") for host in hosts}


def authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def guarded(pages: web.Application, gate: Gate, most_put_bytes: int = 0) -> web.Application:
    """Puts `pages` behind the gate, under its token. Their links must be relative.

    Only a PUT may be large, and its handler must read it as a stream.
    """

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if refusal := gate.refusal(request):
            raise web.HTTPForbidden(text=refusal)
        most_bytes = max(MOST_REQUEST_BYTES, most_put_bytes * (request.method == "PUT"))
        if (size := request.content_length or 0) > most_bytes:
            raise web.HTTPRequestEntityTooLarge(most_bytes, size)
        if request.path == f"/{gate.token}":
            raise web.HTTPFound(f"/{gate.token}/")
        return await handler(request)

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)

    app = web.Application(middlewares=[check], client_max_size=MOST_REQUEST_BYTES)
    app.on_response_prepare.append(add_headers)
    app.add_subapp(f"/{gate.token}/", pages)
    return app
