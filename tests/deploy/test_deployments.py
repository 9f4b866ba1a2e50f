"""No container engine, Kubernetes or systemd takes part. Their files' own commands and settings do."""

import json
import re
import secrets
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, suppress

import httpx
import kubernetes_validate
import pytest
import yaml

from events.store.server_process import find_binary
from gateway.client import Client
from tests.deploy.native import DEPLOY, Machine, containers, image_settings, manifests, unit_command
from tests.live_cluster import eventually, replayed, run
from tests.machines.servers import PASSWORDS, certify


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_compose_starts_a_cluster_that_passes_the_images_health_check(machine):
    service = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["chainplan"]
    check = json.loads(re.search(r"^ +CMD (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[1])

    def is_healthy():
        return not subprocess.run([sys.executable, *machine.arguments(check)], capture_output=True).returncode

    assert not is_healthy()
    with machine.start(["chainplan", *service["command"]], image_settings()) as up:
        up.ready()
        assert eventually(is_healthy)
        assert "Revision" in machine.run(["chainplan", "status"], image_settings())
        assert up.stop() == 0
        assert '"level": "info"' in up.output


def test_the_systemd_units_run_a_night_and_back_it_up(ray_cluster, machine, capsys):
    first = shlex.split("chainplan plan /network --out /srv/plan --data /var/lib/chainplan --seconds 600")
    assert run(capsys, *machine.arguments(first))[0] == 0
    export, taken, backups = (
        machine.root / "srv/chainplan" / name for name in ("export", "taken", "backups")
    )
    for folder in (export, taken, backups):
        folder.mkdir(parents=True)
    (export / "demands.csv").write_text("demand,product,quantity,due\nFresh,paint,20,200\n")
    with machine.start(unit_command("chainplan.service", "ExecStart")) as up:
        up.ready()
        night, tidy, save = (
            unit_command("chainplan-nightly.service", f"Exec{step}")
            for step in ("Start", "StartPost", "StopPost")
        )
        assert run(capsys, *machine.arguments(night))[0] == 0
        subprocess.run([tidy[0], *machine.arguments(tidy)], check=True)
        assert ([*export.iterdir()], [*taken.iterdir()]) == ([], [taken / "demands.csv"])
        assert run(capsys, *machine.arguments(save))[0] == 0
        assert "is empty" in run(capsys, *machine.arguments(night), "--preview")[2]
        assert (up.stop(), up.family()) == (0, [])
    [backup] = backups.iterdir()
    assert "Fresh" in replayed(backup).deliveries


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_units(tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():
        (tmp_path / unit.name).write_text(
            unit.read_text().replace("/opt/chainplan/bin/chainplan", sys.executable)
        )
    verdict = subprocess.run(
        ["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True, text=True
    )
    assert (verdict.returncode, [line for line in verdict.stderr.splitlines() if "chainplan" in line]) == (
        0,
        [],
    )


def test_the_manifests_fit_the_schemas_of_kubernetes():
    built_in = [part for part in manifests() if not re.match("cert-manager|ray", part["apiVersion"])]
    [ray] = [part["spec"] for part in manifests() if part["kind"] == "RayCluster"]
    pods = [group["template"] for group in (ray["headGroupSpec"], *ray["workerGroupSpecs"])]
    parts = [*built_in, *({"apiVersion": "v1", "kind": "Pod", **pod} for pod in pods)]
    accepted = [kubernetes_validate.validate(part, "1.33", strict=True) for part in parts]
    assert len(accepted) == 11


def test_the_pods_of_the_manifests_form_a_cluster_that_runs_a_night(machine):
    by_name = {container["name"]: container for container in containers(manifests())}
    held = {"nats-passwords": PASSWORDS, "ray-token": {"RAY_AUTH_TOKEN": secrets.token_hex(32)}}
    made = certify(machine.root / "etc" / "nats-tls", "127.0.0.1")
    for file, name in zip(made, ("ca.crt", "tls.crt", "tls.key"), strict=True):
        file.rename(file.with_name(name))

    def settings(name):
        values = {row["name"]: row["value"] for row in by_name[name].get("env", ()) if "value" in row}
        for source in by_name[name].get("envFrom", ()):
            values |= held[source["secretRef"]["name"]]
        for row in by_name[name].get("env", ()):
            if secret := row.get("valueFrom", {}).get("secretKeyRef"):
                values[row["name"]] = held[secret["name"]][secret["key"]]
        return image_settings() | values

    def passes(name, pod):
        probe = by_name[name]["readinessProbe"]["httpGet"]
        with suppress(httpx.TimeoutException):  # a failed probe, which Kubernetes too would repeat
            return httpx.get(f"http://127.0.0.1:{machine.port(pod, probe['port'])}{probe['path']}").is_success
        return False

    with ExitStack() as stack:
        for name in ("nats-0", "nats-1", "nats-2"):
            given = settings("nats") | {"CHAINPLAN_NATS_NAME": name, "CHAINPLAN_NATS_STORE": f"/data/{name}"}
            pod = f"{name}.nats"
            environment = {
                key: machine.text(value.replace("$(CHAINPLAN_NATS_NAME)", name), pod)
                for key, value in given.items()
            }
            command = [find_binary(), *machine.arguments(by_name["nats"]["command"], pod)]
            stack.callback(stack.enter_context(subprocess.Popen(command, env=environment)).kill)
        pods = {"head": "ray-head-svc", "worker": "worker", "ray-node": "chainplan", "chainplan": "chainplan"}
        for name, pod in pods.items():
            stack.enter_context(machine.start(by_name[name]["command"], settings(name), pod)).ready()
        assert eventually(lambda: passes("chainplan", "chainplan") and passes("nats", "nats-0.nats"))
        with Client.from_folder(machine.root / "data" / "log") as admin:
            held["nightly-key"] = {"CHAINPLAN_KEY": admin.add_user("nightly", "chain_planner")["key"]}
            assert "Published as revision" in machine.run(by_name["nightly"]["command"], settings("nightly"))
            assert admin.plan()["campaigns"]
