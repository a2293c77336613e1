"""Reads the files of a static site, for `_remote.site`. `_publish` writes them.

content     one content's data file and index file
ranges      many ranges of a file, in as few requests as the host allows
"""
