"""Talking to a server over a link that may fail at any byte. docs/guide.md has the rules.

the routes      reads, downloads, writes
an operation    session
its transfers   replies (continued after a cut), kept (across commands), uploads (staged),
                with wire_body and part_sizes
one try         calls, with codings, pace and failures
connections     endpoint, proxies, transport (blocking), bridge (on an event loop),
                local_site (a site on a local path)
"""
