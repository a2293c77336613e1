"""The everyday pairs, from consecutive releases of published wheels, and three made by seed."""

import gzip
import random
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from functools import cache, partial
from io import BytesIO

from benchmarks.peers.corpus.packages import Recipe, member, releases

DJANGO = "django", "5.2.6", "5.2.7"
NOISE_SIZE = 16 << 20


def scattered(rng: random.Random, edits: int) -> tuple[bytes, bytes]:
    """Noise, and a copy in which each edit inserts or deletes one byte."""
    new = rng.randbytes(NOISE_SIZE)
    old, copied = bytearray(), 0
    for place in sorted(rng.sample(range(NOISE_SIZE), edits)):
        inserts = rng.random() < 0.5
        old += new[copied:place] + (rng.randbytes(1) if inserts else b"")
        copied = place + (not inserts)
    return bytes(old + new[copied:]), new


def _database(rng: random.Random) -> tuple[bytes, bytes]:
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


@cache
def _seeded() -> list[tuple[bytes, bytes]]:
    """All three draw on one generator, in this order."""
    rng = random.Random(1)
    return [_database(rng), scattered(rng, 8), scattered(rng, 1000)]


def _as_tar(wheel: bytes) -> bytes:
    packed = BytesIO()
    with (
        zipfile.ZipFile(BytesIO(wheel)) as archive,
        tarfile.open(mode="w", fileobj=packed, format=tarfile.GNU_FORMAT) as tar,
    ):
        for item in sorted(archive.infolist(), key=lambda item: item.filename):
            if ".dist-info/" not in item.filename:
                header = tarfile.TarInfo(item.filename)
                header.size = item.file_size
                tar.addfile(header, archive.open(item))
    return packed.getvalue()


def _ec2_model(wheel: bytes) -> bytes:
    return gzip.decompress(member(wheel, "*/ec2/2016-11-15/service-2.json.gz"))


_wheels = partial(releases, "wheel")
_suffixes = partial(_wheels, "publicsuffixlist", then="*/*.dat")

EVERYDAY = {
    "suffixes-day": Recipe(_suffixes("1.0.2.20260921", "1.0.2.20260922"), 137),
    "suffixes-month": Recipe(_suffixes("1.0.2.20260922", "1.1.2.20261023"), 1080),
    "ca-bundle": Recipe(_wheels("certifi", "2026.4.22", "2026.5.20", "*/cacert.pem"), 33),
    "time-zones": Recipe(_wheels("tzdata", "2026.4", "2026.5", "*/tzdata.zi"), 67),
    "airports": Recipe(_wheels("airportsdata", "20260902", "20260905", "*/airports.csv"), 3320),
    "api-model": Recipe(_wheels("botocore", "1.44.8", "1.44.23", _ec2_model), 16_117),
    "source-tar": Recipe(_wheels(*DJANGO, _as_tar), 46_105),
    "shared-object": Recipe(_wheels("orjson", "3.11.3", "3.11.4", "*/orjson*.so"), 25_668),
    "sqlite-20-rows": Recipe(lambda: _seeded()[0], 266),
}
SCATTERED = {
    "scattered-8": Recipe(lambda: _seeded()[1], 82),
    "scattered-1000": Recipe(lambda: _seeded()[2], 3379),
}
