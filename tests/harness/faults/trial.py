"""One seeded pull through one kind of fault, and the judgement of what it leaves behind.

The pull is first rehearsed on a good link. The fault then strikes one of the requests that the
rehearsal made, so that no trial passes because its fault never happened.
"""

import os
import resource
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from tests.harness.faults import samples
from tests.harness.faults.relay import Exchange, Relay
from tests.harness.faults.spoilers import SPOILERS, can_spoil
from vtsync import Client, VtsyncError

NAME = "object"
KINDS = (*SPOILERS, "replaced", "copy_shrinks", "two_pulls", "kill", "full_disk")

_LEFTOVER = ".vtsync-partial"
_TIMEOUT = 60.0
_STALL_TIMEOUT = 0.5
_FILE_ERROR_CODE = 8

Handler = Callable[[Exchange], object]


class BrokenPromiseError(Exception):
    """A wrong byte, a lost file, a crash or a stray temporary file."""


def make_version(rng: Random, is_tree: bool) -> samples.Files:
    if is_tree:
        sizes = [*rng.choices((0, 300, 20_000), k=12), rng.choice((5, 1_100_000))]
        return {f"{NAME}/{n % 3}/{n}": rng.randbytes(size) for n, size in enumerate(sizes)}
    if rng.random() < 0.25:
        return {NAME: samples.zipped(samples.prose(rng, 100_000))}
    size = rng.choice((3_000, 100_000, 1_500_000))
    return {NAME: samples.prose(rng, size) if size < 1e6 else rng.randbytes(size)}


def strike(fault: Handler, first: int, times: int) -> Handler:
    return lambda each: fault(each) if first <= each.number < first + times else each.forward()


class Trial:
    def __init__(self, seed: int, publisher: Client, relay: Relay, scratch: Path) -> None:
        self.kind = KINDS[seed % len(KINDS)]
        self.struck = False  # whether the fault came about before the pull ended
        self.method: str | None = None  # where a pull in this process got through
        self._rng = Random(seed)
        self._publisher, self._relay, self._scratch = publisher, relay, scratch
        self._home = scratch / "home"
        self._is_tree = self._rng.random() < 0.25
        self._versions = [make_version(self._rng, self._is_tree)]
        # What each path may hold at any moment, besides a published version of it.
        self._old = self._make_copy(self._versions[0])
        while self.kind == "copy_shrinks" and not any(self._old.values()):
            self._old = self._make_copy(self._versions[0])

    def run(self) -> bool:
        """Whether the pull got through its fault. Either way, the promises must hold."""
        self._lay_out_copy()
        if self._old and self._rng.random() < 0.4:  # a version that the server had gets a patch
            self._publisher.push(NAME, self._home / NAME)
        self._publish()
        self._rehearsed = self._rehearse()
        try:
            succeeded: bool = getattr(self, f"_{self.kind}", self._spoiled)()
        finally:
            self._relay.handle = Exchange.forward
        self._judge(succeeded)
        self._publisher.pull(NAME, self._home / NAME, delete=True)
        if samples.read_files(self._home) != self._versions[-1]:
            raise BrokenPromiseError("a clean pull afterwards did not leave the object alone")
        return succeeded

    def _make_copy(self, version: samples.Files) -> samples.Files:
        rng, copy = self._rng, {}
        for path, content in version.items():
            match rng.choice(("absent", "slips", "rewrites", "rewrites", "unrelated")):
                case "slips" if content:
                    copy[path] = samples.with_slips(rng, content, rng.randint(1, 4))
                case "rewrites":
                    copy[path] = samples.revised(rng, content, rng.choice((2, 40)))
                case "unrelated":
                    copy[path] = rng.randbytes(len(content) // 2)
        return copy

    def _lay_out_copy(self) -> None:
        shutil.rmtree(self._home, ignore_errors=True)
        self._home.mkdir()
        samples.write_files(self._home, self._old)
        self._relay.reset()

    def _rehearse(self) -> list[Exchange]:
        """The exchanges of the same pull on a good link."""
        with Client(self._relay.url) as client:
            client.pull(NAME, self._home / NAME)
        exchanges = self._relay.seen
        self._lay_out_copy()
        return exchanges

    def _publish(self) -> None:
        folder = self._scratch / f"version-{len(self._versions)}"
        samples.write_files(folder, self._versions[-1])
        self._publisher.push(NAME, folder / NAME)

    def _judge(self, succeeded: bool) -> None:
        found = samples.read_files(self._home)
        leftovers = {path.partition(_LEFTOVER)[0] for path in found if _LEFTOVER in path}
        files = {path: content for path, content in found.items() if _LEFTOVER not in path}
        if len(leftovers) > (0 if succeeded else 2):  # a partial file and its note
            raise BrokenPromiseError(f"temporary files are left: {leftovers}")
        if succeeded and files not in self._versions:
            raise BrokenPromiseError("the pull succeeded, and the result is no whole version")
        for path in files.keys() | self._old.keys():
            allowed = [self._old.get(path), *(version[path] for version in self._versions)]
            if files.get(path) not in allowed:
                raise BrokenPromiseError(f"{path} is neither the old file nor the new one")

    def _strike(self, fault: Handler, times: int = 1) -> None:
        """Gives the fault one of the rehearsed exchanges, and those that follow it."""
        spoil = SPOILERS.get(self.kind)
        eligible = [each for each in self._rehearsed if not spoil or can_spoil(spoil, each)]
        first = self._rng.choice(eligible).number

        def noted(exchange: Exchange) -> None:
            self.struck = True
            fault(exchange)

        self._relay.handle = strike(noted, first, times)

    def _pull(self, timeout: float = _TIMEOUT) -> bool:
        with Client(self._relay.url, timeout=timeout, retries=2) as client:
            try:
                self.method = client.pull(NAME, self._home / NAME).method
            except VtsyncError:
                return False
        return True

    def _start_command(self) -> subprocess.Popen[bytes]:
        command = ["vtsync", "pull", NAME, self._home / NAME, "-q", f"--server={self._relay.url}"]
        return subprocess.Popen([sys.executable, "-m", *command], stderr=subprocess.PIPE)

    def _spoiled(self) -> bool:
        spoil, rng = SPOILERS[self.kind], self._rng
        self._strike(lambda exchange: spoil(exchange, rng), rng.choice((1, 1, 2, 999)))
        return self._pull(_STALL_TIMEOUT if self.kind == "stall" else _TIMEOUT)

    def _replaced(self) -> bool:
        def replace(exchange: Exchange) -> None:
            reply = b"".join(exchange.ask_server())
            last = self._versions[-1].items()
            self._versions.append({p: samples.with_rewrites(self._rng, c, 3) for p, c in last})
            self._publish()
            if exchange.target.startswith("/v1/sync") or self._rng.random() < 0.5:
                exchange.send(reply)
            else:
                exchange.reply(status=404)  # as if gc had freed the version at once

        self._strike(replace)
        return self._pull()

    def _copy_shrinks(self) -> bool:
        def shrink(exchange: Exchange) -> None:
            for path, content in self._old.items():
                self._old[path] = content[: len(content) // 2]
                os.truncate(self._home / path, len(content) // 2)
            exchange.forward()

        self._strike(shrink)
        return self._pull()

    def _two_pulls(self) -> bool:
        """Neither pull gets its first reply before the other has asked for its own."""
        both_asked = threading.Barrier(2, timeout=_TIMEOUT)

        def hold(exchange: Exchange) -> None:
            both_asked.wait()
            self.struck = True
            exchange.forward()

        self._relay.handle = strike(hold, first=0, times=2)
        with ThreadPoolExecutor(2) as pool:
            first, second = (pool.submit(self._pull) for _ in range(2))
        return first.result() & second.result()

    def _kill(self) -> bool:
        """The kill comes up to a second after a reply, so that every stage is hit.

        A pull that ends before its kill is judged, and made again with a shorter delay.
        """
        delay = 10 ** self._rng.uniform(-4, 0)
        while not self._is_killed_after(delay):
            self._judge(succeeded=True)
            self._lay_out_copy()
            delay /= 10
        return False

    def _is_killed_after(self, delay: float) -> bool:
        timer = threading.Timer(delay, lambda: process.kill())

        def forward_then_kill(exchange: Exchange) -> None:
            timer.start()
            exchange.forward()

        self._strike(forward_then_kill)
        process = self._start_command()
        _outcome_of(process)
        timer.cancel()
        self.struck = process.returncode == -signal.SIGKILL
        return self.struck

    def _full_disk(self) -> bool:
        """A limit on file size makes a write fail midway, as a full disk does."""
        limit = self._rng.randrange(max(map(len, self._versions[0].values())))

        def fill_disk(exchange: Exchange) -> None:
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (limit, limit))
            exchange.forward()

        self._relay.handle = fill_disk
        process = self._start_command()
        succeeded = _outcome_of(process)
        self.struck = process.returncode == _FILE_ERROR_CODE
        return succeeded


def _outcome_of(process: subprocess.Popen[bytes]) -> bool:
    _, errors = process.communicate()
    if b"Traceback" in errors:
        raise BrokenPromiseError(errors.decode())
    return process.returncode == 0
