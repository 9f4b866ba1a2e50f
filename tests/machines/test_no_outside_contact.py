"""Every way of starting Ray, under strace, in a network namespace that has only its loopback device."""

import ipaddress
import re
import subprocess
import sys
from pathlib import Path

import pytest

from optimizer.runtime.ray_runtime import cluster_cores, local_ray, ray
from tests.machines.commands import Command

HEAD, WORKER = "192.0.2.1", "192.0.2.2"  # not loopback addresses, so that Ray acts as on two machines
ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-ec"]
SET_UP = f'ip link set lo up; ip address add {HEAD}/32 dev lo; ip address add {WORKER}/32 dev lo; exec "$@"'
STRACE = ["strace", "--follow-forks", "--seccomp-bpf", "--trace=connect,sendto,sendmsg,sendmmsg"]
_TARGET = re.compile(r'sin6?_port=htons\((\d+)\),[^}]*?"([0-9a-f.:]+)"')


def start_ray_in_every_way():
    with Command("node", "--host", HEAD, "--cores", 1) as head:
        with local_ray():
            assert ray.get(ray.remote(lambda: ray.util.get_node_ip_address()).remote()) == "127.0.0.1"
        address = head.ready().split()[-1]
        with Command("node", "--ray-address", address, "--host", WORKER, "--cores", 2) as worker:
            worker.ready()
            with local_ray(address):
                assert len(cluster_cores()) == 3
                assert (
                    ray.get(ray.remote(num_cpus=2)(lambda: ray.util.get_node_ip_address()).remote()) == WORKER
                )


def test_ray_contacts_only_its_own_nodes(tmp_path):
    if subprocess.run(["sh", "-c", '"$@"', "-", *ISOLATED, SET_UP, "-", *STRACE, "true"]).returncode:
        pytest.skip("this needs strace, ip and the right to make a network namespace")
    trace = tmp_path / "trace"
    traced = [*STRACE, "--output", trace, sys.executable, "-m", "tests.machines.test_no_outside_contact"]
    subprocess.run([*ISOLATED, SET_UP, "-", *traced], cwd=Path(__file__).parents[2], check=True)

    targets = {(host.removeprefix("::ffff:"), int(port)) for port, host in _TARGET.findall(trace.read_text())}
    hosts = {host for host, _ in targets if not ipaddress.ip_address(host).is_loopback}
    assert hosts == {HEAD, WORKER}
    assert not [target for target in targets if target[1] == 53]  # nor a resolver on this machine


if __name__ == "__main__":
    start_ray_in_every_way()
