"""A real bash, whose `chainplan` runs in the test's process: a process for each would take minutes."""

import os
import shlex
import socket
import subprocess
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryFile

from tests.live_cluster import run

_START = """
set -euo pipefail -a
touch variables && source variables
chainplan() {
  echo "$(printf '%q ' "${CHAINPLAN_DATA-}" "$@")" >&$LINE
  read -r -u $LINE status
  cat output
  return $status
}
"""


def _shortened(words):
    """With searches cut to a second."""
    if words[0] == "token":
        return words
    return [words[0], *("1" if option == "--seconds" else word for option, word in pairwise(words))]


def run_script(code, capsys, monkeypatch):
    """In the present folder. Variables last from one script to the next."""
    ours, theirs = socket.socketpair()
    script = f"{_START}LINE={theirs.fileno()}\n{code}\nexport -p > variables"
    errors = []
    with ours, TemporaryFile("w+") as output:
        with theirs:
            bash = subprocess.Popen(
                ["bash", "-c", script],
                env=os.environ | {"no_proxy": "127.0.0.1"},
                stdout=output,
                stderr=output,
                pass_fds=[theirs.fileno()],
            )
        for request in ours.makefile():
            data, *words = shlex.split(request)
            with monkeypatch.context() as patch:
                patch.setenv("CHAINPLAN_DATA", data)
                status, out, err = run(capsys, *_shortened(words))
            Path("output").write_text(out)
            errors.append(err)
            ours.sendall(b"%d\n" % status)
        status = bash.wait()
        output.seek(0)
        assert status == 0, "\n".join([code, output.read(), *errors])
