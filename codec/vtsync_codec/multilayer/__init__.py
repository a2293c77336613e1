"""The multilayer code, which repairs a few inserted or deleted symbols from one short message.

From M. Abroshan, R. Venkataramanan and A. Guillén i Fàbregas, "Multilayer Codes for
Synchronization from Deletions and Insertions". As there, X is the sequence that was encoded and
Y is the stale copy. Start reading at `decoder.search`.

    the code    params, custom (from flat options), grid, parity
    choosing    choose, which tries `shapes` against a `model` of the search
    encoding    encoder, message
    steps 1, 3  locate, which walks a `tree` that is pruned by the `windows` of Y
                lookahead, a shortcut for short sequences
    steps 2, 4  peel, which repairs `single` edits
    step 5      resolve, which makes `guesses` and solves for `erasures`
    step 6      verify
    between     hypothesis (what X might be), problem (Y and the message), work (its limit)
    files       content
    compiled    kernels
"""
