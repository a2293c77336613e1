"""Brings a destination up to date.

destination    decides where the content goes, and updates a file.
request        holds what the caller asked for, and builds the result.
streams        fills a destination that is only written: a stream, a device or memory.
tree, gather   mirror a tree, and bring its new files into staging.
kind_changes   notices a name that has turned from a tree into a file, or back.
"""
