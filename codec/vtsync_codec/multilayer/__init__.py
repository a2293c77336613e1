"""The multilayer code, which repairs a few inserted or deleted symbols from one short message.

From M. Abroshan, R. Venkataramanan and A. Guillén i Fàbregas, "Multilayer Codes for
Synchronization from Deletions and Insertions". As there, X is the sequence that was encoded and
Y is the stale copy. Start reading at `decoder.search`.

    the code    params, choose, grid, vt, parity
    encoding    encoder, message
    steps 1, 3  locate, which walks a `tree` that `moves` has pruned with the shares in `windows`
    steps 2, 4  peel, which repairs `single` edits
    step 5      resolve, which guesses edits and solves for `erasures`
    step 6      verify
    between     hypothesis (a guess at X), problem (Y and the message), work (the budget)
    files       content
"""
