"""The server's side of a repair."""
