# Declares machine.h to Cython. machine.pyi describes the same names.

cdef extern from "vtsync_codec/multilayer/kernels/machine.h" nogil:
    ctypedef struct StripMoments:
        int total, marks, moment

    StripMoments strip_moments(const unsigned char *symbols, int count, bint is_binary)
