"""The cascade: fingerprints of ever smaller blocks, for copies that differ in any way.

Start at `decoder`. It does no I/O: its clues come from a server, through `protocol.rounds`, or
from the parity of a message.

    arithmetic  field, fingerprint, kernels
    what is known
                clues (about the object), stale (the copy), assembly (the pieces placed so far)
    placing     search, which uses `rolling`; single_edits
    messages    oneway/
"""
