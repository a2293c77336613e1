"""What a client and a server say to each other, with no I/O.

formats     opening, survey, query (of asks), listing, bundle, names, objects, site,
            messages (saved ones), view_message
the server  answers, from the offers and the index
the client  repairs, each an attempt: the first_message, or rounds of queries and their replies,
            then the bytes of the gaps; site_repairs for a static host
policy      strategy (what to ask next), from similarity (a forecast), descent (the cheapest way
            down), shortcuts (for changes of a known form) and costs
both sides  patches/, plain_form (under a view), warm_up (of the kernels)
"""
