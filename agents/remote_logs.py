"""Agents on a joined Ray cannot open the launcher's agents.log. Ray brings the lines that they print."""

import os
import sys
from contextlib import suppress
from pathlib import Path


def relay(log_file: Path, line: str) -> None:
    if not line.startswith('{"time"'):
        return  # one of Ray's own notices
    if os.environ.get("CHAINPLAN_LOG_TO", "").lower() == "stderr":
        print(line, file=sys.stderr)
        return
    with suppress(OSError), log_file.open("a", encoding="utf-8") as file:
        file.write(line + "\n")
