# The records of these kernels, and their memory. records.pyi describes the same names.

from libc.stdint cimport SIZE_MAX
from libc.stdlib cimport calloc, free

ctypedef (long long, long long, long long) Moments
ctypedef (long long, long long) Edit
ctypedef (long long, long long, long long, long long) Layer

ctypedef struct OpenPart:
    long long start, offset, constraint
    Moments before

ctypedef struct Gap:
    long long start, stop, shift, segment

ctypedef struct Cell:
    long long moves
    int score, choice

ctypedef struct Arrival:
    int here, one_on, two_on

ctypedef struct Block:
    long long deletions_left, insertions_left, deletions, insertions, place, symbol

ctypedef Layer Layers[16]
ctypedef OpenPart OpenParts[16]
ctypedef Gap Gaps[16]
ctypedef long long Counters[32]
ctypedef unsigned long long SumsBySymbol[256]
ctypedef Cell *Cells
ctypedef Arrival *Arrivals
ctypedef Block *Blocks
ctypedef const unsigned long long[:, ::1] Columns


cdef void *zeroed(unsigned long long count, size_t size) except NULL nogil:
    memory = calloc(min(count, SIZE_MAX), size)  # A 32-bit machine would cut the count short.
    if not memory:
        with gil:
            raise MemoryError
    return memory
