"""The HTTP API. Routes parse and reply, and `_service` does the work.

by name     objects, history, messages
by digest   versions, patches
in parts    uploads
syncing     pulls
the rest    status, openapi, docs, common (access and recurring parameters)
"""
