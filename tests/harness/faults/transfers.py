"""One transfer of each kind, set up so that about `size` bytes have to cross the link."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import NamedTuple

from tests.harness.faults import samples
from vtsync import Client, Result

_SMALL_FILE_SIZE = 20_000
# From this size on, a file of a tree travels by itself.
_LARGE_FILE_SIZE = 1 << 20


class Transfer(NamedTuple):
    run: Callable[[Client], object]
    command: list[str] | None  # the arguments that do the same, if there are any
    has_arrived: Callable[[], bool]
    method: str | None = None  # the one that its result must name

    def carry_out(self, client: Client) -> None:
        result = self.run(client)
        if self.method and isinstance(result, Result) and result.method != self.method:
            raise AssertionError(f"the method was {result.method}, not {self.method}")


@dataclass
class Setup:
    """Another seed gives other bytes in the same shape, which cost the same to send."""

    publisher: Client
    scratch: Path
    seed: int
    size: int

    def __post_init__(self) -> None:
        self.name = f"transfer-{self.seed}"
        self.path = self.scratch / self.name
        self._rng = Random(self.seed)

    def noise(self, size: int) -> bytes:
        return self._rng.randbytes(size)

    def barely_compressible(self) -> bytes:
        """Its zstd blocks are over 100 KB long, and none is of use before its end."""
        return self.noise(self.size * 8 // 7).translate(bytes(range(128)) * 2)

    def versions(self, places: int = 1) -> tuple[bytes, bytes]:
        """Two versions that have two thirds in common."""
        old, step = self.noise(3 * self.size), 3 * self.size // places
        pieces = (old[at : at + step] for at in range(0, len(old), step))
        return old, b"".join(each[len(each) // 3 :] + self.noise(len(each) // 3) for each in pieces)

    def files(self) -> samples.Files:
        large = {"large": self.noise(self.size // 2)} if self.size >= 2 * _LARGE_FILE_SIZE else {}
        count = (self.size - sum(map(len, large.values()))) // _SMALL_FILE_SIZE
        return large | {f"{n % 3}/{n}": self.noise(_SMALL_FILE_SIZE) for n in range(count)}

    def tree_versions(self) -> tuple[samples.Files, samples.Files]:
        old = self.files()
        return old, {path: content + self.noise(len(content)) for path, content in old.items()}

    def write(self, content: bytes | samples.Files, path: Path | None = None) -> Path:
        path = path or self.path
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            samples.write_files(path, content)
        return path

    def publish(self, content: bytes | samples.Files) -> None:
        self.publisher.push(self.name, self.write(content, self.path.with_suffix(".source")))

    def pull(self, content: bytes | samples.Files, method: str | None) -> Transfer:
        self.publish(content)
        return Transfer(
            lambda client: client.pull(self.name, self.path),
            ["pull", self.name, str(self.path)],
            lambda: _read(self.path) == content,
            method,
        )

    def push(self, content: bytes | samples.Files, alphabet: str | None = None) -> Transfer:
        def has_arrived() -> bool:
            self.publisher.pull(self.name, mirror := self.path.with_suffix(".mirror"))
            return _read(mirror) == content

        self.write(content)
        return Transfer(
            lambda client: client.push(self.name, self.path, alphabet=alphabet),
            ["push", str(self.path), *([f"--alphabet={alphabet}"] if alphabet else [])],
            has_arrived,
        )


def _read(path: Path) -> bytes | samples.Files:
    return samples.read_files(path) if path.is_dir() else path.read_bytes()


def download(setup: Setup) -> Transfer:
    return setup.pull(setup.barely_compressible(), "full")


def in_memory(setup: Setup) -> Transfer:
    setup.publish(content := setup.barely_compressible())
    found: list[bytes] = []
    return Transfer(
        lambda client: found.append(client.sync(setup.name).data), None, lambda: found == [content]
    )


def cascade(setup: Setup, places: int = 1) -> Transfer:
    old, new = setup.versions(places)
    setup.write(old)
    return setup.pull(new, "cascade")


def scattered(setup: Setup) -> Transfer:
    """The queries and their fingerprints are large too."""
    return cascade(setup, places=setup.size // 1000)


def tree(setup: Setup) -> Transfer:
    return setup.pull(setup.files(), None)  # "cascade" if an earlier try left some files


def tree_cascade(setup: Setup) -> Transfer:
    old, new = setup.tree_versions()
    setup.write(old)
    return setup.pull(new, "cascade")


def message(setup: Setup) -> Transfer:
    def fetch(client: Client) -> bytes:
        return client.message(setup.name, places=4, new_bytes=min(setup.size, 4 << 20)).pack()

    setup.publish(setup.noise(3 * setup.size))
    found: list[bytes] = []
    return Transfer(
        lambda client: found.append(fetch(client)), None, lambda: found == [fetch(setup.publisher)]
    )


def patch(setup: Setup) -> Transfer:
    old, new = setup.versions()
    setup.publish(old)
    setup.write(old)
    return setup.pull(new, "patch")


def tree_patch(setup: Setup) -> Transfer:
    old, new = setup.tree_versions()
    setup.publish(old)
    setup.write(old)
    return setup.pull(new, "patch")


def view(setup: Setup) -> Transfer:
    """The two gzip streams have nothing in common but what they unfold to."""
    shared, start = setup.barely_compressible(), setup.barely_compressible()
    setup.write(samples.zipped(shared))
    return setup.pull(samples.zipped(start + shared), "cascade")


def push(setup: Setup) -> Transfer:
    return setup.push(setup.noise(setup.size))


def push_text(setup: Setup) -> Transfer:
    return setup.push(setup.barely_compressible())


def push_sequence(setup: Setup) -> Transfer:
    return setup.push(setup.noise(3 * setup.size).translate(b"ACGT" * 64), "ACGT")


def push_tree(setup: Setup) -> Transfer:
    return setup.push(setup.files())


def push_patch(setup: Setup) -> Transfer:
    old, new = setup.versions()
    setup.publish(old)
    return setup.push(new)


def push_tree_patch(setup: Setup) -> Transfer:
    old, new = setup.tree_versions()
    setup.publish(old)
    return setup.push(new)


_PULLS = (download, in_memory, cascade, scattered, tree, tree_cascade, patch, tree_patch, view)
_PUSHES = (push, push_text, push_sequence, push_tree, push_patch, push_tree_patch)
TRANSFERS: dict[str, Callable[[Setup], Transfer]] = {
    each.__name__: each for each in (*_PULLS, message, *_PUSHES)
}
