"""Points a data folder at a NATS cluster that someone else runs."""

import asyncio
import os
import ssl
from pathlib import Path
from urllib.parse import urlsplit

from events.errors import StoreError
from events.store.connection import connect
from events.store.folder import DataFolder
from events.store.server import AGENT_PASSWORD, MASTER_PASSWORD, Address


def join_nats(folder: DataFolder, url: str | None, authority_file: Path | None) -> None:
    """What is not given stays as the folder remembers it. Only what the servers accept is remembered."""
    known = folder.joined() or Address("", "")
    if not (url or known.url):
        return
    address = Address(
        _servers(url) if url else known.url,
        _password(AGENT_PASSWORD, known.agent_password),
        _password(MASTER_PASSWORD, known.master_password),
        _authority(authority_file) if authority_file else known.authority,
        joined=True,
    )
    asyncio.run(_try_both_users(address))
    folder.join(address)


async def _try_both_users(address: Address) -> None:
    async with connect(address), connect(address.for_agents()):
        pass


def _servers(text: str) -> str:
    if "@" in text:  # and so the text is not repeated
        raise StoreError(f"--nats-url must hold no password: set {MASTER_PASSWORD} and {AGENT_PASSWORD}")
    urls = [url.strip() for url in text.split(",")]
    for url in urls:
        if not _is_server(url):
            raise StoreError(f"--nats-url: '{url}' is not an address such as tls://nats-0.example:4222")
    return ",".join(urls)


def _is_server(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("nats", "tls") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def _password(setting: str, known: str) -> str:
    if path := os.environ.get(f"{setting}_FILE"):
        password = _read(Path(path), f"{setting}_FILE").strip()
    else:
        password = os.environ.get(setting) or known
    if not password:
        raise StoreError(
            f"The NATS cluster needs a password: set {setting}, or name its file in {setting}_FILE"
        )
    return password


def _authority(path: Path) -> str:
    certificates = _read(path, "--nats-ca")
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=certificates)
    except (ssl.SSLError, ValueError) as error:
        raise StoreError(f"--nats-ca: {path} holds no certificate in PEM form") from error
    return certificates


def _read(path: Path, setting: str) -> str:
    try:
        return path.read_text(encoding="ascii", errors="ignore")
    except OSError as error:
        raise StoreError(f"{setting}: {path} cannot be read: {error.strerror}") from error
