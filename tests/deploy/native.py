"""Runs the commands of deploy/ here: with paths in a folder of the test's, and addresses on loopback."""

import re
import shlex
import shutil
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import yaml

from domain.model.network import Network
from gateway.files import write_network
from tests.chain import chain_network
from tests.machines.commands import Command
from tests.ports import free_port

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
_PATHS = re.compile(r"(?<![\w/])/(?=data|network|etc/|var/|srv/)")
_HOSTS = re.compile(r"(nats-\d\.nats|ray-head-svc|chainplan|0\.0\.0\.0|127\.0\.0\.1):(\d+)")


def image_settings():
    line = re.search(r"^ENV (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[1]
    settings = dict(pair.split("=") for pair in line.split())
    del settings["NUMBA_CACHE_DIR"]  # an empty one would cost half a minute
    return settings


def unit_command(unit, key):
    return shlex.split(re.search(rf"^{key}=(.*)", (DEPLOY / "systemd" / unit).read_text(), re.MULTILINE)[1])


def manifests():
    files = yaml.safe_load((DEPLOY / "kubernetes" / "kustomization.yaml").read_text())["resources"]
    return [part for file in files for part in yaml.safe_load_all((DEPLOY / "kubernetes" / file).read_text())]


def containers(value):
    if isinstance(value, dict) and "image" in value:
        yield value
    elif isinstance(value, dict | list):
        for part in value.values() if isinstance(value, dict) else value:
            yield from containers(part)


class Machine:
    """Each pod has ports of its own, which others find by its name."""

    def __init__(self, root):
        self.root, self._ports = root, {}
        shutil.copytree(DEPLOY / "nats", root / "etc" / "chainplan" / "nats")
        yesterday = datetime.combine(datetime.now().date() - timedelta(days=1), datetime.min.time())
        tables = chain_network().tables
        settings = tables.settings.model_copy(update={"start": yesterday})
        write_network(root / "network", Network(tables.model_copy(update={"settings": settings})))

    def port(self, pod, number):
        if (pod, str(number)) not in self._ports:
            self._ports[pod, str(number)] = free_port()
        return self._ports[pod, str(number)]

    def text(self, text, pod="chainplan"):
        def address(found):
            return f"127.0.0.1:{self.port(pod if found[1][0].isdigit() else found[1], found[2])}"

        text = _HOSTS.sub(address, _PATHS.sub(f"{self.root}/", text))
        return text.replace("0.0.0.0", "127.0.0.1").replace("$(POD_IP)", "127.0.0.1")

    def arguments(self, command, pod="chainplan"):
        def argument(option, value):
            if option in ("--port", "--http_port"):
                return str(self.port(pod, value))
            return "1" if option == "--cores" and value != "0" else self.text(value, pod)

        short_search = ["--evaluations", "300"] if "--seconds" in command else []
        return [*(argument(option, value) for option, value in pairwise(command)), *short_search]

    def start(self, command, settings=None, pod="chainplan"):
        assert Path(command[0]).name == "chainplan"
        environment = {name: self.text(value, pod) for name, value in (settings or {}).items()}
        return Command(*self.arguments(command, pod), **environment)

    def run(self, command, settings=None):
        with self.start(command, settings) as running:
            assert running.status() == 0
            return running.output
