"""The client's side of a repair."""
