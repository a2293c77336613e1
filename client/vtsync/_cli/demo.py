"""`vtsync demo`: each method with a real server, over real HTTP."""

import argparse
import os
import tempfile
from pathlib import Path
from random import Random
from typing import TYPE_CHECKING

from vtsync._cli.feedback import Feedback
from vtsync._cli.reports import report_pull
from vtsync._core.errors import DecodeError
from vtsync_codec.base.distribution import require_full_distribution

if TYPE_CHECKING:
    from vtsync._api.client import Client

_SETUP = "6"
# The seed is fixed, so that every run shows the same lists.
_SEED = 1
_STEPS = (
    "share the deletions among the blocks",
    "repair each block that lost one bit",
    "share the rest among the chunks",
    "repair chunk-strings and blocks in turn",
    "solve for what is left, with the parity",
    "keep what fits the whole message",
)


def demo() -> None:
    """Start a server, and sync a sequence and two copies of a file with it."""
    from vtsync._api.client import Client
    from vtsync._cli.local_server import local_server

    require_full_distribution("fastapi", "The demo")
    os.environ["no_proxy"] = "*"  # The only server here is on loopback.
    feedback = Feedback(quiet=False)
    with local_server() as url, Client(url, token="") as client:
        feedback.say(f"A vtsync server is running at {url}.")
        _sync_sequence(client, feedback)
        _sync_file(client, feedback)


def _sync_sequence(client: "Client", feedback: Feedback) -> None:
    from vtsync_codec import Message, decode
    from vtsync_codec.lab.setups import paper_setup

    setup = paper_setup(_SETUP)
    x, y = setup.draw(Random(_SEED))
    _heading(feedback, f"The multilayer code, in the paper's setup {_SETUP}")
    feedback.say(f"The server holds X, {len(x)} bits. The copy Y has lost {setup.edits} of them.")
    with feedback.working("Encoding and decoding"):
        client.push("x", list(x), alphabet="01")
        message = client.message("x", edits=setup.edits, params=setup.params)
        assert isinstance(message, Message)
        decoding = decode(y, message)
    feedback.say(f"The message M has {message.bit_length} bits. The list after each step:")
    for number, (step, size) in enumerate(zip(_STEPS, decoding.list_sizes, strict=True), 1):
        feedback.say(f"  step {number}  {step:42}{size:5,}")
    _confirm(feedback, decoding.match is not None and bytes(decoding.match) == x, "Y is X again")


def _sync_file(client: "Client", feedback: Feedback) -> None:
    new = Path(argparse.__file__)
    lines = new.read_bytes().splitlines(keepends=True)
    quarter = len(lines) // 4
    lines[3 * quarter] = b"# This line was rewritten.\n"
    del lines[2 * quarter : 2 * quarter + 5]
    lines.insert(quarter, b"# This line was removed.\n")

    old = b"".join(lines)

    _heading(feedback, f"The cascade, on Python's {new.name}")
    feedback.say("The server has never seen the copy, which differs in three places.")
    _pull(client, feedback, "unknown", old, [new.read_bytes()])

    _heading(feedback, "A patch, on the same file")
    feedback.say("This time the copy is a version that the server had before.")
    _pull(client, feedback, "known", old, [old, new.read_bytes()])


def _pull(
    client: "Client", feedback: Feedback, name: str, old: bytes, versions: list[bytes]
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, name)
        copy.write_bytes(old)
        with feedback.working("Syncing"):
            for version in versions:
                client.push(name, version)
            result = client.pull(name, copy)
        report_pull(feedback, result, as_json=False, explain=True, dry_run=False)
        _confirm(feedback, copy.read_bytes() == versions[-1], "The copy is the file again")


def _heading(feedback: Feedback, title: str) -> None:
    for line in ("", title, "-" * len(title)):
        feedback.say(line)


def _confirm(feedback: Feedback, holds: bool, claim: str) -> None:
    if not holds:
        raise DecodeError("The demo's result is wrong. Please report this as a bug.")
    feedback.say(f"{claim}, and its SHA-256 matches.")
