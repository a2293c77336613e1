"""The busiest loops check the sizes of their arrays once, and then go without bounds checks."""

import cython


@cython.cfunc
def check_sizes(fit: bool) -> None:
    if not fit:
        raise IndexError("The arrays of a kernel do not fit each other.")
