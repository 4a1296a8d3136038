"""Serves an application from a thread of its own, behind the guard."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from aiohttp import web

from tetrafade._errors import UsageError
from tetrafade.app.server.guard import LOOPBACK, Gate, authority, guarded

_CLOSING_S = 0.5
_OWN_WAY_IN = {"0.0.0.0": LOOPBACK, "::": "::1"}  # to a server that listens on every address
# aiohttp would print a traceback for each malformed request, over whatever the terminal shows.
_LOG = logging.getLogger(__name__)
_LOG.addHandler(logging.NullHandler())


@contextmanager
def serving(
    pages: web.Application, host: str = LOOPBACK, port: int = 0, most_put_bytes: int = 0
) -> Iterator[str]:
    """Serves the pages, and gives the address to open, token included. Port 0 is any free one."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise UsageError(
            f"Cannot listen on {authority(host, port)} ({error.strerror or error}). Give an "
            "address of this machine, and a port that is free."
        ) from error
    gate, loop = Gate(host), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="web", daemon=True)

    async def start() -> web.AppRunner:
        app = guarded(pages, gate, most_put_bytes)
        runner = web.AppRunner(app, access_log=None, logger=_LOG, shutdown_timeout=_CLOSING_S)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        return runner

    thread.start()
    try:
        runner = asyncio.run_coroutine_threadsafe(start(), loop).result()
        try:
            shown = _OWN_WAY_IN.get(host, host)
            yield f"http://{authority(shown, listener.getsockname()[1])}/{gate.token}/"
        finally:
            asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
        listener.close()
