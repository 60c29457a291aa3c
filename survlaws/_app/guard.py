"""Keep the app to the user's own browser tab: claims are health data."""

from collections.abc import Awaitable, Callable, MutableMapping
from typing import Any

UPLOAD_BYTES = 500 * 10**6
Message = MutableMapping[str, Any]
Send = Callable[[Message], Awaitable[None]]


class Guard:
    """ASGI middleware. It refuses another Host (DNS rebinding), another Origin (a page elsewhere
    calling in) and uploads over the limit, and forbids the page to load from anywhere else.
    """  # noqa: D205

    def __init__(self, app: Any, port: int) -> None:
        self.app = app
        self.hosts = {f"{name}:{port}" for name in ("127.0.0.1", "localhost")}
        if port == 80:
            self.hosts |= {"127.0.0.1", "localhost"}
        sockets = " ".join(f"ws://{host}" for host in sorted(self.hosts))
        self.policy = (
            "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; connect-src 'self' "
            f"{sockets}; "
            "frame-ancestors 'none'; form-action 'self'"
        )

    async def __call__(self, scope: Message, receive: Any, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                extra = [
                    (b"content-security-policy", self.policy.encode()),
                    (b"cache-control", b"no-store"),
                ]
                message["headers"] = [*message.get("headers", []), *extra]
            await send(message)

        refusal = None if scope["type"] == "lifespan" else self._refusal(scope)
        if refusal is None:
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            headers = [(b"content-type", b"text/plain; charset=utf-8")]
            await send({"type": "http.response.start", "status": refusal[0], "headers": headers})
            await send({"type": "http.response.body", "body": refusal[1].encode()})

    def _refusal(self, scope: Message) -> tuple[int, str] | None:
        headers = {
            name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]
        }
        if headers.get("host", "").lower() not in self.hosts:
            return 403, "survlaws answers only at the address that it printed."
        if "origin" in headers and headers["origin"].lower() not in {
            f"http://{host}" for host in self.hosts
        }:
            return 403, "survlaws takes no request from another site."
        if "transfer-encoding" in headers:
            return 411, "An upload must state its length."
        if int(headers.get("content-length", 0)) > UPLOAD_BYTES:
            return 413, f"Over the limit of {UPLOAD_BYTES // 10**6} MB. Use the command line."
        return None
