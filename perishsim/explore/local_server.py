"""The page as a web application, and the rules on who may talk to it."""

from __future__ import annotations

import ipaddress
import socket
from collections.abc import Callable, Sequence
from contextlib import closing
from importlib import resources
from urllib.parse import urlsplit

import uvicorn
from shiny import App, Inputs, Outputs, Session, ui
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from perishsim.display import animation
from perishsim.errors import InputError
from perishsim.explore.job_pool import JobPool
from perishsim.explore.sales_tab import SalesTab, sales_layout
from perishsim.explore.shop_jobs import OpenShop
from perishsim.explore.shop_tab import ShopTab, shop_layout
from perishsim.explore.uploads import MAX_UPLOAD_BYTES

# The browser may fetch from this server alone. Shiny's own scripts need the two "unsafe" sources.
_CONTENT_POLICY = "default-src 'self' data: 'unsafe-inline' 'unsafe-eval'; frame-ancestors 'none'"


def serve(
    first: OpenShop, plugins: Sequence[str], host: str, port: int, ready: Callable[[str, bool], None]
) -> None:
    """Serve until interrupted. `ready` is told the address, and whether it is this machine's alone."""
    with (
        closing(_listen(host, port)) as listener,
        closing(JobPool(plugins)) as pool,
    ):

        def visit(inputs: Inputs, outputs: Outputs, session: Session) -> None:
            ShopTab(inputs, session, pool, first)
            SalesTab(inputs, session, pool)

        address, port = listener.getsockname()[:2]
        private = _is_loopback(address)
        config = uvicorn.Config(
            guarded(App(_layout(), visit), private),
            log_level="warning",
            ws_max_size=2 * MAX_UPLOAD_BYTES,
            timeout_graceful_shutdown=0,
        )
        if ipaddress.ip_address(address).is_unspecified:
            address = "localhost"
        ready(f"http://{f'[{address}]' if ':' in address else address}:{port}/", private)
        uvicorn.Server(config).run([listener])


def guarded(app: ASGIApp, private: bool) -> ASGIApp:
    """Refuses what the page itself never sends."""

    async def checked(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _CONTENT_POLICY
            await send(message)

        if scope["type"] == "lifespan" or _is_welcome(scope, private):
            await app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("Open the address that perishsim printed.", 403)(scope, receive, send)

    return checked


def _is_welcome(scope: Scope, private: bool) -> bool:
    """Another site that the visitor has open must not drive the page, even under a name that points here."""
    headers = Headers(scope=scope)
    host = headers.get("host", "")
    try:
        own_name = not private or _is_loopback(urlsplit(f"//{host}").hostname or "")
        own_page = urlsplit(headers.get("origin", f"//{host}")).netloc == host
    except ValueError:
        return False
    # Files come over the socket, where their size is limited, so nothing is ever posted.
    return own_name and own_page and scope.get("method", "GET") in ("GET", "HEAD")


def _is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():
        raise InputError("must name an address, such as 127.0.0.1", "host")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot listen on {host}, port {port}: {reason}") from None


def _layout() -> ui.Tag:
    static = resources.files(__package__) / "static"
    return ui.page_fluid(
        ui.head_content(
            ui.tags.link(rel="icon", href="data:,"),
            ui.tags.style(ui.HTML((static / "page.css").read_text(encoding="utf-8"))),
            ui.tags.script(ui.HTML((static / "page.js").read_text(encoding="utf-8"))),
            ui.tags.script(ui.HTML(str(animation.script()))),
        ),
        ui.tags.main(
            ui.h1("perishsim"),
            ui.navset_underline(
                ui.nav_panel("Try a shop", shop_layout()), ui.nav_panel("Order from sales", sales_layout())
            ),
        ),
        title="perishsim",
        lang="en",
    )
