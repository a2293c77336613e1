"""Writes a static site, with no server running. `_remote.site` reads it.

publish             is the SDK's function. It reads the input as a `version`.
publication         has the steps, in their order.
contents, patches   write a version's files, and its patches from the earlier versions.
ledger              records the site's versions, and the files that are ours to delete.
storage             says what a site is kept in: a `folder`, or a `bucket`.
"""
