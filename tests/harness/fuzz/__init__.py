"""Feeds arbitrary bytes to everything that reads from the wire."""
