"""The temporary folder of one start of Ray, which also marks the processes of that start."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from optimizer.runtime.processes import end, signals_held

_MARK = "CHAINPLAN_RAY_FOLDER"
_PREFIX = "chainplan-ray-"
_MAX_PARENT_LENGTH = 16  # the path of a socket holds about 100 bytes, and Ray adds most of them


class ClusterLostError(Exception):
    """Something that the cluster cannot run without is gone. Only a new start helps."""


@contextmanager
def ray_folder(record: Path | None = None) -> Iterator[Path]:
    """Nothing of it outlasts the block, but for its logs after a loss.

    With a `record`, what the last start with that record left is cleared first.
    """
    if record:
        _clear_recorded(record)
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    if "RAY_TMPDIR" not in os.environ and os.name == "posix" and len(parent) > _MAX_PARENT_LENGTH:
        parent = "/tmp"
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent)).absolute()
    lock, lost = FileLock(folder / "lock", thread_local=False), False
    try:
        lock.acquire()
        if record:
            record.write_bytes(bytes(folder))
        yield folder
    except ClusterLostError:
        lost = True
        raise
    finally:
        with signals_held():
            _end_marked(folder)
            lock.release()
            if not lost:
                shutil.rmtree(folder, ignore_errors=True)
                if record:
                    record.unlink(missing_ok=True)


@contextmanager
def marking(folder: Path) -> Iterator[None]:
    """Processes that are started inside the block carry the folder's mark, and so do their children."""
    os.environ[_MARK] = str(folder)
    try:
        yield
    finally:
        del os.environ[_MARK]


def _clear_recorded(record: Path) -> None:
    with suppress(FileNotFoundError, PermissionError, Timeout):
        folder = Path(os.fsdecode(record.read_bytes()))
        if folder.name.startswith(_PREFIX):
            if folder.is_dir():
                # A copy of a data folder names the Ray of the original, which may be running.
                with FileLock(folder / "lock", timeout=0):
                    pass
            _end_marked(folder)
            shutil.rmtree(folder, ignore_errors=True)


def _end_marked(folder: Path) -> None:
    while marked := [process for process in psutil.process_iter() if _is_marked(process, str(folder))]:
        end(marked)


def _is_marked(process: psutil.Process, folder: str) -> bool:
    try:
        command = " ".join(process.cmdline())
        may_be_ours = folder in command or command.startswith("ray::")  # only these are looked into
        return may_be_ours and process.environ().get(_MARK) == folder
    except psutil.Error:
        return False
