"""The multilayer code, which repairs a few inserted or deleted symbols from one short message.

From M. Abroshan, R. Venkataramanan and A. Guillén i Fàbregas, "Multilayer Codes for
Synchronization from Deletions and Insertions". As there, X is the sequence that was encoded and
Y is the stale copy. Start reading at `decoder.search`.
"""
