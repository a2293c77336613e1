"""Whole patches: a header, and the `patch` package's body, made or applied under a view.

`make` needs both versions. `upload` makes a patch from a base that only the server has.
"""
