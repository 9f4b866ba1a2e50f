"""Commands as processes of their own, with a record of all that they start."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from gateway.files import write_network, write_plan
from optimizer.runtime.processes import end, is_alive
from tests.chain import chain_network, chain_plan
from tests.live_cluster import eventually

CHAINPLAN = str(Path(sys.executable).with_name("chainplan"))


def write_chain(folder):
    """Returns the folders of the network and of its plan."""
    network, plan = folder / "network", folder / "plan"
    write_network(network, chain_network())
    write_plan(plan, chain_network(), chain_plan())
    return network, plan


class Command:
    def __init__(self, *arguments, **environment):
        self._output = tempfile.NamedTemporaryFile(suffix=".log")  # noqa: SIM115
        self.process = psutil.Popen(
            [CHAINPLAN, *map(str, arguments)],
            env=os.environ | {name: str(value) for name, value in environment.items()},
            stdout=self._output,
            stderr=subprocess.STDOUT,
        )
        self._family = set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.family()
        end([self.process], grace_seconds=30)
        self.process.wait()
        end(self.family())
        print(self.output)
        self._output.close()

    @property
    def output(self):
        return Path(self._output.name).read_text()

    def family(self):
        """The living among all descendants that were ever seen."""
        with suppress(psutil.NoSuchProcess):
            self._family.update(self.process.children(recursive=True))
        return [process for process in self._family if is_alive(process)]

    def member(self, name):
        with suppress(psutil.NoSuchProcess):
            return next((process for process in self.family() if process.name() == name), None)
        return None

    def until(self, condition):
        def holds():
            self.family()
            assert self.process.poll() is None, self.output
            return condition()

        return eventually(holds)

    def ready(self):
        """The line in which it says so."""
        self.until(lambda: "Ready" in self.output)
        return next(line for line in self.output.splitlines() if "Ready" in line)

    def status(self):
        eventually(lambda: (self.family(), self.process.poll())[1] is not None)
        return self.process.returncode

    def stop(self, number=signal.SIGTERM):
        self.family()
        self.process.send_signal(number)
        return self.status()
