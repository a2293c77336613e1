def uninitialized(size: int) -> bytearray:
    """A buffer that is not cleared, so that only the part in use takes time and memory."""
