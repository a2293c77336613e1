"""`vtsync-server` as a process, and its other commands."""

import json
import os
import signal
import ssl
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
import trustme

from tests.server.support import at, half_upload, noise, put, raw, settle, sha, wait_until
from vtsync_server._process.cli import main


@pytest.fixture
def run(monkeypatch, capsys):
    """Runs the command here. It can never come to listen."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["vtsync-server", *map(str, arguments)])
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as raised:
            patch.delattr("socket.create_server")
            patch.setattr("vtsync_server._process.cli.log_to_stderr", lambda _: None)
            patch.setattr("vtsync_server._process.cli.return_freed_memory", lambda: None)
            main()
        return raised.value.code, "".join(capsys.readouterr())

    return run


def test_after_a_kill_what_was_acknowledged_is_there_and_nothing_else(
    start_server_process, start_server, connect
):
    first = start_server_process()
    put(connect(first), "x", b"acknowledged")
    with half_upload(first, "x", noise(3 << 20)), half_upload(first, "y", b"half"):
        wait_until(lambda: len(list(first.store.glob("spools/*"))) == 2)
        first.process.kill()
        first.process.wait()
    http = connect(start_server(first.store))
    assert [each["name"] for each in http.get("/v1/objects").json()["objects"]] == ["x"]
    assert http.get(at("x")).content == b"acknowledged"


def test_content_and_pointer_are_synced_in_order_before_the_reply(server, http, monkeypatch):
    events = []
    real_sync, real_replace = os.fsync, Path.replace

    def sync(descriptor):
        real_sync(descriptor)
        events.append(os.fstat(descriptor).st_ino)

    def replace(path, target):
        events.append(target)
        return real_replace(path, target)

    put(http, "makes the folders", b"")
    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(Path, "replace", replace)
    put(http, "x", b"x")
    content = server.store / "versions" / sha(b"x").hex()
    (pointer,) = server.store.glob("names/78-*")
    steps = [(path.stat().st_ino, path, path.parent.stat().st_ino) for path in (content, pointer)]
    assert events[-6:] == [*steps[0], *steps[1]]


def test_a_stop_lets_an_upload_finish_and_the_log_is_json(start_server_process, connect):
    server = start_server_process()
    connect(server).get("/v1/objects/two%0Alines", headers={"authorization": "Bearer secret"})
    with raw(server, b"not HTTP\r\n\r\n") as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"
    with half_upload(server, "x", b"content") as connection:
        wait_until(lambda: list(server.store.glob("spools/*")))
        server.process.send_signal(signal.SIGTERM)
        with pytest.raises(ConnectionError):
            wait_until(lambda: raw(server, b"").close())
        connection.sendall(b"t")
        assert connection.recv(12) == b"HTTP/1.1 201"
    assert server.process.wait(30) == 0

    lines = [json.loads(line) for line in server.log.read_text().splitlines()]
    requests = [(line["path"], line["status"]) for line in lines if line["event"] == "request"]
    assert requests == [("/v1/objects/two\nlines", 422), ("/v1/objects/x", 201)]
    assert lines[-1]["event"] == "stopped"
    assert "secret" not in server.log.read_text()


def test_it_serves_https(start_server_process, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(context)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "pem")
    server = start_server_process("--tls-cert", tmp_path / "pem")
    assert server.url.startswith("https://")
    assert httpx.get(f"{server.url}/healthz", verify=context).json() == {"status": "ok"}


def test_gc_and_verify(run, server, http):
    put(http, "x", b"old")
    put(http, "x", b"new")
    settle(http)
    (patch,) = server.store.glob("derived/*")
    freed = f"Freed {3 + patch.stat().st_size} bytes in 1 version(s).\n"
    for options in ((), ("--grace=0s", "--keep=2")):
        assert run("gc", "--store", server.store, *options) == (
            0,
            "Freed 0 bytes in 0 version(s).\n",
        )
    assert run("--store", server.store, "gc", "--grace=0s", "--dry-run")[1] == freed.replace(
        "Freed", "Would free"
    )
    assert run("--store", server.store, "gc", "--grace=0s")[1] == freed
    assert run("verify", "--store", server.store)[0] == 0
    (server.store / "versions" / sha(b"new").hex()).write_bytes(b"NEW")
    code, output = run("verify", "--store", server.store)
    assert code == 1 and "'x'" in output


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("--host 0.0.0.0", "--allow-anonymous-writes"),
        ("--store ftp://127.0.0.1/x", "s3://"),
        ("--store file/below", "--store"),
        ("--store later", "Upgrade"),
        ("--tls-cert absent", "--tls-cert"),
        ("gc --store absent", "no store"),
        ("gc --store .", "no store"),
        ("gc --grace soon", "24h"),
    ],
)
def test_a_mistake_gets_one_clear_line(run, tmp_path, monkeypatch, arguments, named):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    Path("later").mkdir()
    Path("later/format").write_text("vtsync store 2\n")
    code, output = run(*arguments.split())
    assert (code, output.count("\n")) == (2, 1)
    assert named in output


def test_a_bad_setting_is_named(run, monkeypatch):
    monkeypatch.setenv("VTSYNC_CACHE_SIZE", "plenty")
    assert "VTSYNC_CACHE_SIZE" in run()[1]


def test_compile_is_accepted_and_does_nothing(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("compile") == (0, "")
    assert not list(tmp_path.iterdir())
    code, printed = run("compile", "--help")
    assert code == 0 and "Does nothing" in printed and "VTSYNC_WARM_UP" in printed


def test_the_version_is_printed(run):
    assert run("--version") == (0, f"vtsync-server {version('vtsync')}\n")


def test_on_windows_it_says_that_it_cannot_run(run, monkeypatch, tmp_path):
    monkeypatch.setattr("vtsync_server._store.store.sys", SimpleNamespace(platform="win32"))
    code, printed = run("--store", tmp_path)
    assert code == 2 and "Windows" in printed
