"""Structured logs: what happens to the cluster's processes, one JSON object a line."""

import json
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from logging.handlers import WatchedFileHandler
from pathlib import Path

from domain.model.errors import InputError

_LEVEL_SETTING, _TARGET_SETTING = "CHAINPLAN_LOG_LEVEL", "CHAINPLAN_LOG_TO"
_LEVELS = ("debug", "info", "warning", "error")
_PACKAGES = ("agents", "events", "gateway", "uvicorn.error")


class _JsonLines(logging.Formatter):
    """A record's `extra={"fields": {...}}` become fields of its line."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": record.process,
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class _LogFile(WatchedFileHandler):
    """Opens the file anew once logrotate has moved it. A full disk must not fail the work that is logged."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        pass

    def close(self) -> None:
        with suppress(OSError):
            super().close()


def _setting(name: str, choices: tuple[str, ...], default: str) -> str:
    if (value := (os.environ.get(name) or default).lower()) not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not '{value}'")
    return value


def unless_stderr(path: Path) -> Path | None:
    """Only the launcher follows this setting: no one sees what the agents of its own Ray print."""
    return path if _setting(_TARGET_SETTING, ("file", "stderr"), "file") == "file" else None


def relay(path: Path, line: str) -> None:
    """Agents on a joined Ray cannot open the launcher's file. Ray brings the lines that they print."""
    if not line.startswith('{"time"'):
        return  # one of Ray's own notices
    with (
        suppress(OSError),
        path.open("a", encoding="utf-8") if unless_stderr(path) else nullcontext(sys.stderr) as file,
    ):
        file.write(line + "\n")


@contextmanager
def log_to(path: Path | None) -> Iterator[None]:
    """To standard error if there is no path."""
    level = _setting(_LEVEL_SETTING, _LEVELS, "info").upper()
    handler = _LogFile(path, delay=True, encoding="utf-8") if path else logging.StreamHandler()
    handler.setFormatter(_JsonLines())
    levels_before = {logger: logger.level for logger in map(logging.getLogger, _PACKAGES)}
    for logger in levels_before:
        logger.addHandler(handler)
        logger.setLevel(level)
    try:
        yield
    finally:
        for logger, before in levels_before.items():
            logger.removeHandler(handler)
            logger.setLevel(before)
        handler.close()
