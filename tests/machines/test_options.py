"""Options that cannot work are refused with their cause, before anything starts."""

import socket

import pytest

from domain.model.errors import InputError
from events.errors import StoreError
from events.store.folder import DataFolder
from events.store.joining import join_nats
from events.store.server import MASTER_PASSWORD
from gateway.tls import Identity
from optimizer.runtime.ray_head import Head, listening_address
from tests.machines.servers import PASSWORDS, certify, unguarded


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, password in PASSWORDS.items():
        monkeypatch.setenv(name, password)
    return DataFolder(tmp_path / "data")


@pytest.mark.parametrize(
    "url", ["127.0.0.1:4222", "http://127.0.0.1", "tls://127.0.0.1:many", "tls://127.0.0.1,"]
)
def test_a_nats_url_must_name_servers(folder, url):
    with pytest.raises(StoreError, match="is not an address"):
        join_nats(folder, url, None)


def test_a_password_in_the_url_is_refused_and_not_repeated(folder):
    with pytest.raises(StoreError, match="no password") as caught:
        join_nats(folder, "tls://master:hush@127.0.0.1:4222", None)
    assert "hush" not in str(caught.value)


def test_a_missing_password_is_named(folder, monkeypatch):
    monkeypatch.delenv(MASTER_PASSWORD)
    with pytest.raises(StoreError, match=f"{MASTER_PASSWORD}_FILE"):
        join_nats(folder, "tls://127.0.0.1:4222", None)


def test_a_server_without_tls_gets_no_password_and_is_not_remembered(folder, tmp_path):
    authority, *_ = certify(tmp_path / "tls", "127.0.0.1")
    with unguarded(tmp_path) as address, pytest.raises(StoreError, match="does not offer TLS"):
        join_nats(folder, address.url, authority)
    assert not folder.has_log


@pytest.mark.parametrize("address", ["auto", "local", "ray://127.0.0.1:10001", "127.0.0.1:port"])
def test_a_ray_address_is_a_host_and_a_port(address):
    with pytest.raises(InputError, match="not a host and a port"):
        Head.parse(address)


def test_a_missing_head_and_a_taken_port_are_told_at_once():
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))
        head = Head(*taken.getsockname())
        with pytest.raises(InputError, match="no Ray head answers"):
            head.reach()
        taken.listen()
        with pytest.raises(InputError, match="cannot listen"):
            listening_address(*head)


def test_the_api_needs_a_certificate_and_its_own_key(tmp_path):
    (_, certificate, key), (*_, other_key) = (certify(tmp_path / name, "127.0.0.1") for name in "ab")
    for files, cause in (
        ((certificate, other_key), "is not the key of"),
        ((key, key), "holds no certificate"),
        ((certificate, tmp_path / "lost"), "no file"),
    ):
        with pytest.raises(InputError, match=cause):
            Identity(*files).checked_certificate()
