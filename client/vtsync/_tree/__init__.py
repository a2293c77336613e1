"""Folders: a listing that is synced like any object, and the files that it names.

Both ways
    scan            reads a local folder into entries
    patterns        one of rsync's patterns, as a regular expression
    exclusions      the rules that say which paths are left alone
    batches         groups small files, and overlaps requests
    losses          --max-delete, and warnings when many paths go
A push
    live_scan       a scan that holds while the folder is in use
    push            uploads what the server lacks, then the listing
    push_patches    sends a changed tree as patches
A pull, in order
    pull            the steps below, under the folder's lock
    listing_cache   listings that cannot be read off a folder
    plan            what to write and delete
    checks          what would stop the plan halfway, or corrupt a file
    local_files     what new content can be copied or repaired from
    gather          brings the content into staging
    pull_patches    the patches that a known mirror gets
    staging         where it waits
    install         deletes, and renames into place
One file of a tree
    members         finds it in the listing
"""
