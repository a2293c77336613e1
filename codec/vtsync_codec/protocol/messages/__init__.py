"""One-way messages, which are saved to a file and repair a copy with no server."""
