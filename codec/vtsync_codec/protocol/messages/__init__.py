"""Saved messages."""
