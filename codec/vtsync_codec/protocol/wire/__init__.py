"""The formats. They never change."""
