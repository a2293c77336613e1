"""Sends a file, a sequence or a tree to a server."""
