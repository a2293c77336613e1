"""The three tools, each with its server running, behind one way to publish and to fetch."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.load.server import Server, running_server
from benchmarks.peers.relay import CountingRelay, Link

VTSYNC = Path(sys.executable).with_name("vtsync")
LOOPBACK = Link()
_PROGRAMS = ("rsync", "zsync", "zsyncmake", "nginx", "time", "diff")

_RSYNCD = "use chroot = no\nuid = {uid}\nlog file = /dev/null\n[files]\npath = {served}\n"
_NGINX = """
daemon off; master_process off; pid {scratch}/nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path {scratch}; proxy_temp_path {scratch}; fastcgi_temp_path {scratch};
    uwsgi_temp_path {scratch}; scgi_temp_path {scratch};
    server {{ listen 127.0.0.1:{port}; root {served}; }}
}}
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float  # peak resident memory, shared libraries included
    output: str
    bytes: int = 0
    turns: int = 0

    @property
    def report(self) -> dict[str, object]:
        """What `vtsync pull --json` said."""
        return dict(json.loads(self.output))


def timed(*command: str | Path, cwd: Path | None = None, **environment: str) -> Run:
    with tempfile.NamedTemporaryFile("r") as memory:
        start = time.perf_counter()
        done = subprocess.run(
            ["time", "--format=%M", f"--output={memory.name}", *command],
            capture_output=True, text=True, cwd=cwd, env=os.environ | environment,
        )  # fmt: skip
        seconds = time.perf_counter() - start
        if done.returncode:
            raise SystemExit(f"{command} failed: {done.stderr}{done.stdout}")
        return Run(seconds, int(memory.read()) * 1024 / 1e6, done.stdout)


@dataclass(frozen=True)
class Tools:
    server: Server
    served: Path
    rsync_port: int
    nginx_port: int

    @property
    def copy(self) -> Path:
        """Where each fetch finds the stale copy, and must leave the new one."""
        return self.server.scratch / "copy"

    def push(self, new: Path, name: str) -> Run:
        return timed(VTSYNC, "push", new, name, "--server", self.server.url)

    def publish(self, new: Path, name: str) -> Run:
        """For rsync and zsync."""
        index = '&& zsyncmake -u "$2" "$2"' if new.is_file() else ""
        script = f'cp -r "$1" "$2" && sync "$2" {index}'
        return timed("sh", "-c", script, "sh", new.resolve(), name, cwd=self.served)

    def vtsync(self, name: str, old: Path, link: Link = LOOPBACK, *flags: str) -> Run:
        command = VTSYNC, "pull", name, self.copy, "--json", "--server=http://{relay}", *flags
        return self._fetch(name, old, urlsplit(self.server.url).port or 80, link, command)

    def rsync(self, name: str, old: Path, link: Link = LOOPBACK, *flags: str) -> Run:
        source = f"rsync://{{relay}}/files/{name}{'/' if old.is_dir() else ''}"
        command = "rsync", "--no-whole-file", *flags, source, self.copy
        return self._fetch(name, old, self.rsync_port, link, command)

    def zsync(self, name: str, old: Path, link: Link = LOOPBACK) -> Run:
        command = "zsync", "-q", "-o", self.copy, f"http://{{relay}}/{name}.zsync"
        return self._fetch(name, old, self.nginx_port, link, command)

    def _fetch(self, name: str, old: Path, port: int, link: Link, command: Sequence[object]) -> Run:
        timed("sh", "-c", 'rm -rf "$2" && cp -r "$1" "$2" && sync', "sh", old, self.copy)
        with CountingRelay(port, link) as relay:
            words = (str(word).replace("{relay}", f"127.0.0.1:{relay.port}") for word in command)
            run = timed(*words, cwd=self.server.scratch)
        timed("diff", "-rq", self.copy, self.served / name)
        return replace(run, bytes=relay.bytes, turns=relay.turns)


@contextmanager
def running_tools() -> Iterator[Tools]:
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        raise SystemExit(f"Missing {missing}. On Debian: apt-get install rsync zsync nginx time")
    with running_server() as server, ExitStack() as daemons:
        scratch = server.scratch
        tools = Tools(server, scratch / "served", _free_port(), _free_port())
        tools.served.mkdir()
        values = {"scratch": scratch, "served": tools.served, "uid": os.getuid()}
        (scratch / "rsyncd.conf").write_text(_RSYNCD.format(**values))
        (scratch / "nginx.conf").write_text(_NGINX.format(port=tools.nginx_port, **values))
        rsyncd = ["rsync", "--daemon", "--no-detach", f"--config={scratch}/rsyncd.conf"]
        for port, command in (
            (tools.rsync_port, [*rsyncd, "--address=127.0.0.1", f"--port={tools.rsync_port}"]),
            (tools.nginx_port, ["nginx", "-e", "stderr", "-c", f"{scratch}/nginx.conf"]),
        ):
            daemon = daemons.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL))
            daemons.callback(daemon.terminate)
            _await(daemon, port)
        yield tools


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _await(daemon: subprocess.Popen[bytes], port: int) -> None:
    while daemon.poll() is None:
        with socket.socket() as probe:
            if not probe.connect_ex(("127.0.0.1", port)):
                return
        time.sleep(0.02)
    raise SystemExit(f"{daemon.args!r} stopped at once.")
