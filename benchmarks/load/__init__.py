"""The server under load, as a real process on loopback. docs/operations.md has the results."""
