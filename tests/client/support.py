"""Content and counts that the client's tests share."""

import os
import shutil
from pathlib import Path

import httpx

from tests.harness.faults.samples import write_files
from tests.server.support import metric, settle

SOURCE = Path("source")
MIRROR = Path("mirror")
SMALL_TREE = {"a b": b"12345", "css/main": b"678"}
TWELVE_FILES = {f"part{n % 2}/file{n}": b"content %d" % n for n in range(12)}


def edited(content, number=1):
    at = number * 4001 % len(content)
    return content[:at] + b"edit %d" % number + content[at + 30 :]


def write_tree(root, files):
    """Make a folder that holds these files and no others."""
    shutil.rmtree(root, ignore_errors=True)
    write_files(Path(root), files)
    return Path(root)


def moved(result):
    return result.bytes_sent + result.bytes_received


def count_requests(relay, route):
    return sum(route in exchange.target for exchange in relay.seen)


def before_exchange(relay, number, act):
    def handle(exchange):
        if exchange.number == number:
            act()
        exchange.forward()

    relay.handle = handle


def settled(server):
    """Wait until the server is idle, and return how many patches it has made."""
    with httpx.Client(base_url=server.url, verify=False) as http:
        settle(http)
        return metric(http, "vtsync_prepared_total", kind="patch")


def snapshot(root):
    def state(path):
        if path.is_symlink():
            return "link", os.readlink(path)  # noqa: PTH115
        return "folder" if path.is_dir() else (path.stat().st_mode & 0o100, path.read_bytes())

    return {str(path.relative_to(root)): state(path) for path in root.rglob("*")}
