"""Keeps the process's memory close to what it uses."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def return_freed_memory() -> None:
    """Left alone, glibc keeps up to 64 MB of freed memory for each of many threads."""
    if platform.libc_ver()[0] != "glibc":
        return
    set_option = ctypes.CDLL(None).mallopt
    set_option(_M_ARENA_MAX, 2)
    set_option(_M_MMAP_THRESHOLD, 4 << 20)  # above an upload's batches, which are best reused
    set_option(_M_TRIM_THRESHOLD, 16 << 20)
