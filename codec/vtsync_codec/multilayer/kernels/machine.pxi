# The C types of these kernels, and machine.h. machine.pyi describes the same names.

ctypedef (long long, long long, long long) Moments
ctypedef (long long, long long) Edit

cdef extern from "vtsync_codec/multilayer/kernels/machine.h" nogil:
    ctypedef struct StripMoments:
        int total, marks, moment

    StripMoments strip_moments(const unsigned char *symbols, int count, bint is_binary)
