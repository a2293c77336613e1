"""The three tools, each with its server running, behind one way to publish and to fetch."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

import httpx

from benchmarks.load.server import Server, running_server
from benchmarks.peers.corpus import Pair
from benchmarks.peers.relay import CountingRelay, Link

VTSYNC = Path(sys.executable).with_name("vtsync")
LOOPBACK = Link()
NO_COPY = Path(os.devnull)  # as a pair's `old`
MOST_MEGABYTES = 400  # the target for either side, at any size
_RSYNC = "rsync", "--no-whole-file"
_PROGRAMS = ("rsync", "zsync", "zsyncmake", "nginx", "time", "diff")

_RSYNCD = """
use chroot = no
uid = {uid}
log file = /dev/null
[files]
path = {served}
read only = no
"""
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
    round_trips: int = 0

    @property
    def report(self) -> dict[str, object]:
        """What vtsync's `--json` said."""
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


def median_run(run: Callable[[], Run], repeats: int) -> Run:
    return sorted((run() for _ in range(repeats)), key=lambda each: each.seconds)[repeats // 2]


@dataclass(frozen=True)
class Tools:
    """Each fetch starts from a fresh copy of the pair's `old`, and must end with its `new`."""

    server: Server
    served: Path  # by rsync and nginx
    rsync_port: int
    nginx_port: int
    vtsync: Path

    @property
    def site(self) -> Path:
        return self.served / "site"

    def push(self, path: Path, name: str, *, counted: bool = False) -> Run:
        """Returns once the server is idle again. The time is the command's alone."""
        command = self.vtsync, "push", path, name, "--json"
        if counted:
            run = self._relayed(self._port, LOOPBACK, *command, "--server=http://{relay}")
        else:
            run = timed(*command, f"--server={self.server.url}")
        while "\nvtsync_preparing 0.0\n" not in httpx.get(f"{self.server.url}/metrics").text:
            time.sleep(0.1)
        return run

    def push_both(self, pair: Pair) -> None:
        """After this, `old` is a known copy."""
        self.push(pair.old, pair.name)
        self.push(pair.new, pair.name)

    def publish(self, path: Path, name: str) -> Run:
        return timed(self.vtsync, "publish", path, self.site, name)

    def pull(
        self, pair: Pair, *flags: str, link: Link = LOOPBACK, known: bool | None = False
    ) -> Run:
        """`known` says whether the method has to be a patch or another. None allows both."""
        run = self._fetch(pair, self._port, link, *self._pull(pair, ""), *flags)
        if known is not None and known != (run.report["method"] == "patch"):
            raise SystemExit(f"The pull of {pair.name} took the wrong path: {run.report['method']}")
        return run

    def pull_from_site(self, pair: Pair, link: Link) -> Run:
        return self._fetch(pair, self.nginx_port, link, *self._pull(pair, "/site"))

    def rsync(self, pair: Pair, *flags: str, link: Link = LOOPBACK) -> Run:
        self._serve(pair.new, pair.name)
        source = f"rsync://{{relay}}/files/{pair.name}{'/' * pair.new.is_dir()}"
        return self._fetch(pair, self.rsync_port, link, *_RSYNC, *flags, source, "copy")

    def rsync_push(self, pair: Pair, *flags: str) -> Run:
        name, slash = f"{pair.name}-up", "/" * pair.new.is_dir()
        self._serve(pair.old, name)
        paths = f"{pair.new}{slash}", f"rsync://{{relay}}/files/{name}{slash}"
        run = self._relayed(self.rsync_port, LOOPBACK, *_RSYNC, *flags, *paths)
        timed("diff", "-rq", self.served / name, pair.new)
        return run

    def zsync(self, pair: Pair) -> Run:
        self._serve(pair.new, pair.name)
        timed("zsyncmake", "-u", pair.name, pair.name, "-Z", cwd=self.served)
        url = f"http://{{relay}}/{pair.name}.zsync"
        return self._fetch(pair, self.nginx_port, LOOPBACK, "zsync", "-q", "-o", "copy", url)

    @property
    def _port(self) -> int:
        return urlsplit(self.server.url).port or 80

    def _pull(self, pair: Pair, path: str) -> tuple[object, ...]:
        return self.vtsync, "pull", pair.name, "copy", "--json", f"--server=http://{{relay}}{path}"

    def _serve(self, path: Path, name: str) -> None:
        if not (self.served / name).exists():
            _copy(path, self.served / name)

    def _fetch(self, pair: Pair, port: int, link: Link, *command: object) -> Run:
        with tempfile.TemporaryDirectory(dir=self.server.scratch) as folder:
            if pair.old != NO_COPY:
                _copy(pair.old, Path(folder, "copy"))
            run = self._relayed(port, link, *command, cwd=Path(folder))
            timed("diff", "-rq", Path(folder, "copy"), pair.new)
        return run

    def _relayed(self, port: int, link: Link, *command: object, cwd: Path | None = None) -> Run:
        with CountingRelay(port, link) as relay:
            words = (str(word).replace("{relay}", f"127.0.0.1:{relay.port}") for word in command)
            run = timed(*words, cwd=cwd)
        return replace(run, bytes=relay.bytes, turns=relay.turns, round_trips=relay.round_trips)


def _copy(source: Path, destination: Path) -> None:
    """On the disk already, so that a tool's own fsync does not pay for it."""
    timed("cp", "-r", "--no-preserve=mode", source, destination)
    timed("sync", "--file-system", destination)


@contextmanager
def running_tools(vtsync: Path = VTSYNC) -> Iterator[Tools]:
    """Fresh servers, which have seen no file. vtsync's is of the same install as `vtsync`."""
    if missing := [program for program in _PROGRAMS if not shutil.which(program)]:
        raise SystemExit(f"Missing {missing}. On Debian: apt-get install rsync zsync nginx time")
    with running_server(python=str(vtsync.with_name("python"))) as server, ExitStack() as daemons:
        scratch = server.scratch
        tools = Tools(server, scratch / "served", _free_port(), _free_port(), vtsync)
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
