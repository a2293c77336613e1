"""`sample.py VERSION PATH` writes a version of the file that the compose services sync."""

import random
import sys
from pathlib import Path


def current() -> bytes:
    readings = random.Random(1)
    rows = (f"{minute},{readings.uniform(-5, 30):.3f}\n" for minute in range(40_000))
    return "".join(rows).encode()


def earlier() -> bytes:
    """The publisher pushed this log an hour ago, so it gets a patch."""
    return b"".join(current().splitlines(keepends=True)[:-60])


def slipped() -> bytes:
    """This copy has lost three single bytes and gained one, so the multilayer code repairs it."""
    copy = bytearray(current())
    for place in (400_000, 250_000, 9_000):
        del copy[place]
    copy.insert(120_000, ord("7"))
    return bytes(copy)


def revised() -> bytes:
    """Some rows of this copy differ and the last ones are absent, so the cascade repairs it."""
    rows = current().splitlines(keepends=True)[:-200]
    for minute in range(500, len(rows), 4000):
        rows[minute] = b"%d,no reading\n" % minute
    return b"".join(rows)


if __name__ == "__main__":
    version, path = sys.argv[1:]
    versions = {"current": current, "earlier": earlier, "slipped": slipped, "revised": revised}
    Path(path).write_bytes(versions[version]())
