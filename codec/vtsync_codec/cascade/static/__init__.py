"""The cascade against a host that only serves ranges of files.

A content is stored as two files. The *data file* holds the download. The *index file* holds
fingerprints and erasure parity, of which any first few checks are usable, and small frames.

    format      layout (the parity), header (the two files), packing (the content itself)
    publishing  build, which uses `parity`
    pulling     host (ranges, and those at hand), descent (clues from the parity), finish (the
                bytes that are left)
    policy      costs

`layout`, `header`, `packing` and `host` load no numpy, since a download needs them.
"""
