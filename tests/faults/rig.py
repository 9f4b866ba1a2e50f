"""A real `chainplan up` whose processes can be found by name. Only its own descendants are ever returned."""

import subprocess
from contextlib import suppress

import psutil

from gateway.client import ApiError, Client
from tests.live_cluster import eventually
from tests.machines.commands import CHAINPLAN, write_chain
from tests.ports import free_port


def search_workers(process):
    """The running search workers among a process's descendants."""
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            if "".join(child.cmdline()[:1]).startswith("ray::_Worker"):
                found.append(child)
    return found


class Rig:
    def __init__(self, folder, data=None):
        self.data = data or folder / "data"
        self._output = folder / "up.txt"
        network, plan = write_chain(folder)
        self._inputs = ("--network", network, "--plan", plan)
        self._port = free_port()
        self._started = set()
        self.launcher = self.admin = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        if self.admin:
            self.admin.close()
        for process in self._started:
            with suppress(psutil.Error):
                process.kill()

    def start(self):
        command = [CHAINPLAN, "up", "--data", self.data, "--port", str(self._port), *self._inputs]
        with self._output.open("ab") as output:
            self.launcher = psutil.Popen(command, stdout=output, stderr=output)
        eventually(self._answers, timeout=600)
        self.family()

    def _answers(self):
        self.require_running()
        if not (self.data / "connection.json").exists():
            return False
        self.admin = self.admin or Client.from_folder(self.data)
        with suppress(ApiError):
            return self.admin.me()

    def require_running(self):
        assert self.launcher.poll() is None, f"the launcher ended:\n{self._output.read_text()}"

    def stop(self):
        if self.launcher and self.launcher.poll() is None:
            self.family()
            self.launcher.resume()
            self.launcher.terminate()
            with suppress(psutil.TimeoutExpired):
                self.launcher.wait(120)

    def family(self):
        members = {self.launcher, *self.launcher.children(recursive=True)}
        self._started |= members
        return {process.pid: process for process in members}

    def agents(self):
        return self.admin.call("GET", "/agents")["agents"]

    def agent(self, name):
        process = next(agent["process"] for agent in self.agents() if agent["name"] == name)
        return self.family()[process]

    def nats_server(self):
        return self.family()[int((self.data / "store" / "server.pid").read_text())]

    def run(self, *arguments):
        """A command on the data folder."""
        return subprocess.run([CHAINPLAN, *arguments, "--data", self.data], capture_output=True, text=True)
