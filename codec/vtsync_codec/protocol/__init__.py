"""What a client and a server say to each other, with no I/O.

formats     opening, query, listing, bundle, names, objects, messages (saved ones)
the server  answers, from the offers and the index
the client  repairs, each an attempt: rounds of queries, then the bytes of the gaps
policy      strategy (what to ask next), similarity (whether a gap is worth asking about)
"""
