# Declares machine.h to Cython. machine.pyi describes the same names.

ctypedef (long long, long long, long long, long long) Field
ctypedef short PageOfLimbs[16][4][256]

cdef extern from "vtsync_codec/cascade/kernels/machine.h" nogil:
    ctypedef struct WideSum:
        long long low, high

    cpdef unsigned long long high_word(unsigned long long a, unsigned long long b)
    cpdef unsigned long long high_word_by_halves(unsigned long long a, unsigned long long b)
    WideSum weigh_strip(const unsigned char *data, int count, short[4][256] limbs)
