# structs.pyi describes these types.

cdef struct Piece:
    int cost, start, shift, is_copy

cdef struct Track:
    long long cost, start, shift, useful_until, recent_differences

ctypedef Piece[::1] Pieces
ctypedef Track[::1] Tracks
