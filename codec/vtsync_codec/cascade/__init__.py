"""The cascade: fingerprints of ever smaller blocks, for copies that differ in any way.

Start at `decoder`. It does no I/O: its clues come from a server, through `protocol.rounds`, or
from the parity of a message.

    arithmetic  field, fingerprint, erasure (the Reed-Solomon code), kernels/
    what is known
                clues (about the object), stale (the copy), assembly (the pieces placed so far)
    placing blocks
                search, with `predictions` and `rolling`, which share `matches`
    other clues single_edits (VT syndromes), in_place (overwrites and checks), lines
    messages    oneway/
    sites       static/
"""
