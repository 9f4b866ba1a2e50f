"""Opens zip files, which workbooks are too, and walks their XML within bounded memory."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from domain.errors import InputError
from gateway.files.reading.findings import MAX_ZIP_ENTRIES, Findings, UnreadableError, refuse

_DAMAGE = (BadZipFile, zlib.error, struct.error, EOFError, OSError, OverflowError, NotImplementedError)
_CHUNK = 1_000_000
_MAX_DEPTH = 100


@contextmanager
def _unless_damaged() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, ValueError) as error:
        raise UnreadableError(f"the file is damaged or cut short ({error})") from None


class Archive:
    def __init__(self, file: str, data: bytes, findings: Findings) -> None:
        if data.count(b"PK\x01\x02") > MAX_ZIP_ENTRIES:
            refuse(file, f"too large: it holds more than the limit of {MAX_ZIP_ENTRIES:,} files")
        self.file, self.findings = file, findings
        with _unless_damaged():
            self._zip = ZipFile(io.BytesIO(data))
        entries = [entry for entry in self._zip.infolist() if not entry.filename.endswith(("/", "\\"))]
        self.entries = {entry.filename.replace("\\", "/"): entry for entry in entries}
        if len(self.entries) < len(entries):
            raise UnreadableError("it holds two files of the same name")

    def read(self, name: str) -> bytes:
        entry = self.entries[name]
        if entry.flag_bits & 1:
            raise UnreadableError("it is protected by a password; save it without one")
        if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # the others unpack without a bound
            raise UnreadableError("it is packed in an unusual way; make an ordinary zip file")
        self.findings.spend(entry.file_size, "unpacked bytes", self.file)
        with _unless_damaged(), self._zip.open(entry) as packed:
            return packed.read(entry.file_size)


class XmlWalker:
    """Subclasses are told of each element, by its name without a prefix, and of each piece of text."""

    depth = 0

    def open(self, name: str, attributes: dict[str, str]) -> None:
        pass

    def close(self, name: str) -> None:
        pass

    def text(self, text: str) -> None:
        pass

    def walk(self, xml: bytes) -> None:
        parser = expat.ParserCreate(intern=None)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._opened, self._closed
        parser.CharacterDataHandler = self.text
        parser.StartDoctypeDeclHandler = _refuse_entities
        try:
            for start in range(0, len(xml), _CHUNK):
                parser.Parse(xml[start : start + _CHUNK], False)
                if parser.CurrentByteIndex < start - 2 * _CHUNK:
                    raise UnreadableError("the workbook is damaged (a tag has no end)")
            parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError, OverflowError) as error:
            raise UnreadableError(f"the workbook is damaged ({str(error)[:100]})") from None

    def _opened(self, name: str, attributes: dict[str, str]) -> None:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            raise UnreadableError("the workbook is damaged (its XML is nested too deeply)")
        self.open(name.rpartition(":")[2] if ":" in name else name, attributes)

    def _closed(self, name: str) -> None:
        self.close(name.rpartition(":")[2] if ":" in name else name)
        self.depth -= 1


def _refuse_entities(*_: object) -> None:
    raise UnreadableError("the workbook is damaged (its XML declares a document type)")
