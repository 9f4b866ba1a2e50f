"""Serves the board's files, and trades the printed sign-in link for a key."""

import secrets
import time
from importlib.resources import files
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response

from agents.actors.tokens import new_secret
from events.schema.payloads import Json
from gateway.api.bodies import Body, Label

LINK_SECONDS = 3600
# Trusted types make the browser itself refuse to read any string as markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class SignInLink:
    """A printed link ends up in logs, so it holds a code that expires, and never the key."""

    def __init__(self, key: str, seconds: float = LINK_SECONDS) -> None:
        self._key, self._code, self._expires = key, new_secret(), time.time() + seconds

    def at(self, url: str) -> str:
        return f"{url}/#code={self._code}"  # a fragment is sent to no server and no proxy

    def key_for(self, code: str) -> str | None:
        known = secrets.compare_digest(code.encode(errors="replace"), self._code.encode())
        return self._key if known and time.time() < self._expires else None


class SigningIn(Body):
    """The code from a sign-in link."""

    code: Label


def _static_files() -> dict[str, bytes]:
    found, folders = {}, [("", files("gateway.board") / "static")]
    while folders:
        prefix, folder = folders.pop()
        for entry in folder.iterdir():
            if entry.is_dir():
                folders.append((f"{prefix}{entry.name}/", entry))
            elif PurePath(entry.name).suffix in _TYPES:
                found[prefix + entry.name] = entry.read_bytes()
    return found


def site_router(link: SignInLink) -> APIRouter:
    router, static = APIRouter(include_in_schema=False), _static_files()

    @router.get("/board/{name:path}")
    async def board_file(name: str) -> Response:
        if name not in static:
            raise HTTPException(404, "The board has no such file")
        return Response(static[name], media_type=_TYPES[PurePath(name).suffix], headers=_HEADERS)

    @router.get("/")
    async def board_page() -> Response:
        return await board_file("index.html")

    @router.post("/sign-in")
    async def sign_in(body: SigningIn, response: Response) -> Json:
        if not (key := link.key_for(body.code)):
            raise HTTPException(401, "This link has expired. Sign in with your key.")
        response.headers["Cache-Control"] = "no-store"
        return {"key": key}

    return router
