"""The cascade: fingerprints of ever smaller blocks, for copies that differ in any way.

Start at `decoder`. It does no I/O, and takes its clues from `twoway` (the server, by position)
or from `sketch` (erasure parity, carried in a message).
"""
