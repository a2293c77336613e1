"""Brings a destination up to date."""
