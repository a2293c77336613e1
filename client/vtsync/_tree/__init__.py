"""Folders: a listing that is synced like any object, and the files that it names."""
