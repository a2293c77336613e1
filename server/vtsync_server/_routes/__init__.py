"""The HTTP API. Routes parse and reply; the work is done by the modules above this package."""
