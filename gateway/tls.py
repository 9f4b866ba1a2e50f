"""TLS for the HTTP API."""

import re
import ssl
from pathlib import Path
from typing import NamedTuple

from domain.model.errors import InputError

_FIRST_CERTIFICATE = re.compile(f"{ssl.PEM_HEADER}.*?{ssl.PEM_FOOTER}", re.DOTALL)


class Identity(NamedTuple):
    """The files by which a server proves who it is."""

    certificate: Path
    key: Path

    def checked_certificate(self) -> str:
        """The server's own certificate, without the rest of its chain."""
        for path in self:
            if not path.is_file():
                raise InputError(f"there is no file {path}")
        found = _FIRST_CERTIFICATE.search(self.certificate.read_text(encoding="ascii", errors="ignore"))
        if not found:
            raise InputError(f"{self.certificate} holds no certificate in PEM form")
        try:
            # Without a password, OpenSSL would ask for one at the terminal.
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(*self, password="")
        except ssl.SSLError as error:
            raise InputError(f"{self.key} is not the key of {self.certificate}, or is encrypted") from error
        return found[0]


def client_context(certificate: str | None) -> ssl.SSLContext:
    """Trusts exactly that certificate, under any name; with none, the system's authorities."""
    context = ssl.create_default_context(cadata=certificate)
    if certificate:
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    return context
