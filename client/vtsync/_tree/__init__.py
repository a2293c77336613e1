"""Local folders, as the listings and files of a tree. Nothing here uses the network.

scan                   reads a folder into entries, and `live_scan` one that is in use.
exclusions, patterns   say which paths are left alone, by rsync's rules.
plan                   says what a pull writes and deletes.
checks, losses         refuse a plan that would stop halfway, and warn of one that deletes much.
local_files            finds what new content can be copied or repaired from.
staging                holds new content until all of it has arrived.
install                deletes, and renames into place.
jobs                   says which archives are worth a job of their own.
"""
