"""These options of malloc keep the process's memory close to what it uses."""

import ctypes
import platform

_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8


def return_freed_memory() -> None:
    """Left alone, glibc keeps up to 64 MB of freed memory for each of many threads."""
    if platform.libc_ver()[0] != "glibc":
        return
    set_option = ctypes.CDLL(None).mallopt
    set_option(_M_ARENA_MAX, 2)
    set_option(_M_MMAP_THRESHOLD, 4 << 20)  # An upload's batches are smaller, and so are reused.
    set_option(_M_TRIM_THRESHOLD, 16 << 20)
