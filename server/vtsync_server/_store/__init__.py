"""The store keeps content-addressed versions and a small pointer per name, in a folder or bucket.

`store` opens it, and keeps names and versions consistent. `leases` says why gc is safe.
"""
