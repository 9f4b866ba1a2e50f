"""What a plan's workbook remembers of how it was written, so that a planner's work can be told and kept."""

import base64
import hashlib
import io
import zipfile
from collections.abc import Iterable
from pathlib import Path

from pydantic import AwareDatetime

from domain.model.plan import Plan
from domain.model.tables import Row

SHEET, COLUMN = "as_written", "data"
_CHUNK = 960


class Original(Row):
    """Kept on a hidden sheet, which outlives sorting, rounding and saving in another format."""

    start: AwareDatetime  # the hours count from it
    plan: Plan | None  # None if the workbook shows only a part of the plan


def original_cells(original: Original) -> list[str]:
    """In an alphabet that no spreadsheet and no reader tidies up."""
    text = base64.b64encode(original.model_dump_json().encode()).decode()
    return [text[at : at + _CHUNK] for at in range(0, len(text), _CHUNK)]


def original_from(cells: Iterable[str]) -> Original | None:
    """None if they were tampered with."""
    try:
        return Original.model_validate_json(base64.b64decode("".join(cells)))
    except ValueError:
        return None


def sealed(workbook: bytes) -> bytes:
    """Marked as holding nobody's work. Saving it in any program breaks the seal."""
    buffer = io.BytesIO(workbook)
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.comment = _seal(archive)
    return buffer.getvalue()


def is_sealed(workbook: Path) -> bool:
    try:
        with zipfile.ZipFile(workbook) as archive:
            return archive.comment == _seal(archive)
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def _seal(archive: zipfile.ZipFile) -> bytes:
    parts = "".join(f"{part.filename} {part.CRC}\n" for part in archive.infolist())
    return f"chainplan {hashlib.sha256(parts.encode()).hexdigest()}".encode()
