"""The server as a process.

cli         the `vtsync-server` command
app         puts the routes and the service together
serve       the socket and uvicorn, with our changes to its protocol
start-up    logs, allocator
"""
