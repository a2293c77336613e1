"""Gets one content from the other side, by the cheapest way that gives the right SHA-256.

compare    makes the first request, and gives the job: a content, and a copy to make it from.
ways       lists the ways to do a job, in order.
judge      tries attempts until one matches.
listings   syncs a tree's listing, which is a content like any other.
members    finds a file of a tree that is asked for as TREE/PATH.
"""
