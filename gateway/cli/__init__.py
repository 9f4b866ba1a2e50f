"""The command line. Exit status: 0 done, 1 a plan or a log fails its check, 2 bad input or usage.

It may import every package but `chainplan`.
"""

import io
import sys
import warnings
from collections.abc import Sequence

from domain.model.errors import InputError, InputWarning
from gateway.cli import console
from gateway.cli.app import app

_MAX_SHOWN = 200


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and end with its exit status. Bad input ends here, as a message."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # the terminal may lack a name's letters
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: console.warn(message)
        try:
            app(arguments, prog_name="chainplan")
        except InputError as error:
            _show_problems(error)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            console.error(f"{place}{error.strerror or error}")
    sys.exit(2)


def _show_problems(error: InputError) -> None:
    for problem in error.problems[:_MAX_SHOWN]:
        console.error(problem)
    if (count := len(error.problems)) > _MAX_SHOWN:
        console.note(f"{count - _MAX_SHOWN:,} more errors; `chainplan check --json` lists them all.")
    elif count > 1:
        console.note(f"{count} errors.")
