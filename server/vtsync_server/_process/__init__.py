"""This floor puts the app together, and runs it as the `vtsync-server` command."""
