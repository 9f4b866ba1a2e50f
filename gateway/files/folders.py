"""Writes a set of files so that a failure leaves the folder as it was."""

import os
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn

from domain.model.errors import InputError, Problem

_STAGING_PREFIX = ".chainplan-"


def refuse_folder(folder: Path, reason: str) -> NoReturn:
    raise InputError([Problem(file=str(folder), cause=f"{reason}; choose a new or empty folder")])


def require_writable(folder: Path) -> None:
    """Find out, leaving nothing behind, whether files can be put into the folder."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        refuse_folder(folder, f"{'this' if existing == folder else existing} is not a folder")
    try:
        TemporaryDirectory(dir=existing, prefix=_STAGING_PREFIX).cleanup()
    except OSError as error:
        refuse_folder(folder, f"cannot be written ({error.strerror})")


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """All files are safely on the disk before the first takes its place."""
    require_writable(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=_STAGING_PREFIX) as staging:
        new, old = Path(staging, "new"), Path(staging, "old")
        new.mkdir()
        old.mkdir()
        for name, content in files.items():
            with (new / name).open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        moves = [(folder / name, old / name) for name in files if (folder / name).is_file()]
        _move_all_or_none(moves + [(new / name, folder / name) for name in files])


def write_file(path: Path, content: bytes) -> None:
    write_files(path.parent, {path.name: content})


def _move_all_or_none(moves: list[tuple[Path, Path]]) -> None:
    """A move can fail late: Windows refuses one while a spreadsheet has the file open."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
