"""vtsync beside rsync and zsync: bytes, requests, time and memory."""
