"""Loads or compiles kernels ahead of need, by running small syncs in memory."""

import logging
import threading

_log = logging.getLogger("vtsync.server")


def warm_up_in_background() -> None:
    threading.Thread(target=compile_kernels, name="warm-up", daemon=True).start()


def compile_kernels() -> None:
    from vtsync_codec.multilayer.content import encode_content
    from vtsync_codec.source import MemorySource

    encode_content(MemorySource(bytes(range(256)) * 100), edits=4)
