"""`vtsync demo`."""


def demo() -> None:
    """Start a server, and sync a sequence and a file with it."""
