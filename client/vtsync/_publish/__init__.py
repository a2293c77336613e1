"""Writes a static site, with no server running. `_site` reads it.

publish     the SDK's function, with its `limits` and its `result`
publication the steps, in their order
version     what is being published: a file, a sequence or a tree
contents    writes a content's data and index files, and reads one back
patches     from the earlier versions
ledger      the site's record of its versions, and of the files that are ours to delete
storage     what a site is kept in: a `folder`, or a `bucket`
"""
