"""Gets one content, by any way."""
