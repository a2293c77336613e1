"""vtsync beside rsync and zsync: bytes, requests, time and memory.

parts       pairs (everyday, wide), links (slow, site), noise (overwritten, seeds), folders, start,
            large (large, huge), archive, release
inputs      corpus/
measuring   tools (the three servers and clients), relay
output      table, chart
"""
