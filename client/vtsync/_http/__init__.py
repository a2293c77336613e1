"""Talking to a server: connections, retries, redirects and the routes."""
