"""The pairs of files to sync: consecutive releases of published wheels, and three made by seed."""

import gzip
import random
import sqlite3
import subprocess
import sys
import tarfile
import zipfile
from contextlib import closing
from fnmatch import fnmatch
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

Pair = tuple[bytes, bytes]  # old and new


class Published(NamedTuple):
    package: str
    old: str
    new: str
    member: str | None = None  # a glob. Without one, the wheel's files go into a plain tar.


DJANGO = Published("django", "5.2.6", "5.2.7")
PUBLISHED = {
    "suffixes-day": Published("publicsuffixlist", "1.0.2.20260921", "1.0.2.20260922", "*/*.dat"),
    "suffixes-month": Published("publicsuffixlist", "1.0.2.20260922", "1.1.2.20261023", "*/*.dat"),
    "ca-bundle": Published("certifi", "2026.4.22", "2026.5.20", "*/cacert.pem"),
    "time-zones": Published("tzdata", "2026.4", "2026.5", "*/tzdata.zi"),
    "airports": Published("airportsdata", "20260902", "20260905", "*/airports.csv"),
    "api-model": Published("botocore", "1.44.8", "1.44.23", "*/ec2/2016-11-15/service-2.json.gz"),
    "source-tar": DJANGO,
    "shared-object": Published("orjson", "3.11.3", "3.11.4", "*/orjson*.so"),
}
EVERYDAY = [*PUBLISHED, "sqlite-20-rows"]
SCATTERED = {"scattered-8": 8, "scattered-1000": 1000}
SCATTERED_SIZE = 16 << 20


def build(folder: Path) -> None:
    """Write NAME/old and NAME/new for each pair that the folder lacks."""
    for name, entry in PUBLISHED.items():
        if not (folder / name / "new").exists():
            old, new = (wheel(folder, entry.package, v) for v in (entry.old, entry.new))
            _save(folder / name, (_extract(old, entry.member), _extract(new, entry.member)))
    rng = random.Random(1)
    _save(folder / "sqlite-20-rows", _database(rng))
    for name, edits in SCATTERED.items():
        _save(folder / name, scattered(rng, edits))


def wheel(folder: Path, package: str, version: str) -> Path:
    home = folder / "wheels" / f"{package}-{version}"
    if not any(home.glob("*.whl")):
        target = "--python-version=3.11", "--platform=manylinux2014_x86_64", "--only-binary=:all:"
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", *target]
        subprocess.run([*download, f"--dest={home}", f"{package}=={version}"], check=True)
    return next(home.glob("*.whl"))


def scattered(rng: random.Random, edits: int) -> Pair:
    """Noise, and a copy in which each edit inserts or deletes one byte."""
    new = rng.randbytes(SCATTERED_SIZE)
    old, copied = bytearray(), 0
    for place in sorted(rng.sample(range(SCATTERED_SIZE), edits)):
        inserts = rng.random() < 0.5
        old += new[copied:place] + (rng.randbytes(1) if inserts else b"")
        copied = place + (not inserts)
    return bytes(old + new[copied:]), new


def _database(rng: random.Random) -> Pair:
    """A table of 300,000 rows, before and after twenty of them change."""
    rows = 300_000
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
        run = database.execute
        run("create table readings (id integer primary key, sensor text, value real)")
        for _ in range(rows):
            run(
                "insert into readings values (null, ?, ?)",
                (f"sensor-{rng.randrange(5000)}", rng.random()),
            )
        before = database.serialize()
        for row in rng.sample(range(1, rows + 1), 20):
            run("update readings set value = ? where id = ?", (rng.random(), row))
        return before, database.serialize()


def _extract(path: Path, member: str | None) -> bytes:
    with zipfile.ZipFile(path) as archive:
        if member:
            name = next(name for name in archive.namelist() if fnmatch(name, member))
            return (
                gzip.decompress(archive.read(name)) if name.endswith(".gz") else archive.read(name)
            )
        packed = BytesIO()
        with tarfile.open(mode="w", fileobj=packed, format=tarfile.GNU_FORMAT) as tar:
            for item in sorted(archive.infolist(), key=lambda item: item.filename):
                if ".dist-info/" not in item.filename:
                    header = tarfile.TarInfo(item.filename)
                    header.size = item.file_size
                    tar.addfile(header, archive.open(item))
        return packed.getvalue()


def _save(folder: Path, pair: Pair) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in zip(("old", "new"), pair, strict=True):
        (folder / name).write_bytes(content)
