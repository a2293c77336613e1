"""The server's side of a repair: its openings, its answers to queries, and a version's index."""
