"""This machine's side: reading content, and writing it so that nothing is lost.

reading   files, devices, streams and arrays as a `Source`
targets   where checked content ends up: memory, a stream or a file
device    the target that overwrites a block device
writer    appends and hashes new content, and leaves holes for zeros
partial   the locked temporary file that replaces a destination
rights    owner, mode, ACL and extended attributes
streams   paths that are written to and never replaced, such as /dev/stdout
sqlite    databases whose file is not all of their content
folding   file systems that take two spellings for one name
system    mounts, free space, and what forbids a replacement
"""
