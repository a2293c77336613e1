"""Content-addressed versions with a small pointer per name, in a folder or a bucket.

store       opens it, and keeps names and versions consistent
contents    pointers, versions, checked, derived (patches, views, downloads), trees,
            upload, parts
upkeep      collect (gc), leases (why gc is safe), verify
bytes       backend, which is a folder or a bucket
caching     blocks (of a bucket's keys), disk_cache
"""
