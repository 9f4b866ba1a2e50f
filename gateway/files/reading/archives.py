"""Opens zip files, which workbooks are too, and walks their XML within bounded memory."""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from xml.parsers import expat
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from domain.model.errors import InputError
from gateway.files.reading.findings import MAX_ZIP_ENTRIES, ReadingProblems, UnreadableError, refuse

_DAMAGE = (BadZipFile, zlib.error, struct.error, EOFError, OSError, OverflowError, NotImplementedError)
_CHUNK = 250_000
_MAX_TAG_LENGTH = 2_000_000
_MAX_NAMES = 10_000
_MAX_DEPTH = 100


@contextmanager
def _unless_damaged() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, ValueError) as error:
        raise UnreadableError(f"the file is damaged or cut short ({error})") from None


class ZipReader:
    """A zip file that is unpacked within the limits of a reading."""

    def __init__(self, file: str, data: bytes, findings: ReadingProblems) -> None:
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
    """Subclasses are told of each tag and piece of text, and keep `depth` as they open and close elements.

    They do so themselves since a call more for each tag would slow a workbook by a fifth.
    """

    depth = 0

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.depth += 1

    def close(self, tag: str) -> None:
        self.depth -= 1

    def text(self, text: str) -> None:
        pass

    def walk(self, xml: bytes) -> None:
        names: dict[str, str] = {}
        parser = expat.ParserCreate(intern=names)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.open, self.close
        parser.CharacterDataHandler = self.text
        parser.StartDoctypeDeclHandler = _refuse_entities
        try:
            for start in range(0, len(xml), _CHUNK):
                parser.Parse(xml[start : start + _CHUNK], False)
                if self.depth > _MAX_DEPTH:
                    raise ValueError("its XML is nested too deeply")
                if len(names) > _MAX_NAMES or parser.CurrentByteIndex < start - _MAX_TAG_LENGTH:
                    raise ValueError("its XML has too many kinds of tag, or an endless one")
            parser.Parse(b"", True)
        except InputError:
            raise
        except (expat.ExpatError, ValueError, LookupError, OverflowError) as error:
            raise UnreadableError(f"the workbook is damaged ({str(error)[:100]})") from None


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    """Without its prefix."""
    return name.rpartition(":")[2]


def _refuse_entities(*_: object) -> None:
    raise ValueError("its XML declares a document type")
