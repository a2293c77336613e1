# Each compiled module that includes this has a choice of its own. processor.pyi describes it.

cdef extern from "vtsync_codec/base/processor.h":
    bint avx2_in_use
    bint has_avx2()


def use_avx2(bint wanted):
    global avx2_in_use
    avx2_in_use = wanted and has_avx2()
    return avx2_in_use


use_avx2(True)
