/* What Cython cannot say: a product of 128 bits, and a loop that is compiled in two forms. */

#include <stdint.h>

#include "vtsync_codec/base/processor.h"

typedef unsigned long long Word;

static inline Word high_word_by_halves(Word a, Word b) {
    Word a_low = (uint32_t)a, a_high = a >> 32, b_low = (uint32_t)b, b_high = b >> 32;
    Word middle = a_high * b_low + (a_low * b_low >> 32);
    Word other_middle = a_low * b_high + (uint32_t)middle;
    return a_high * b_high + (middle >> 32) + (other_middle >> 32);
}

static inline Word high_word(Word a, Word b) {
#ifdef __SIZEOF_INT128__
    return (unsigned __int128)a * b >> 64;
#else
    return high_word_by_halves(a, b);
#endif
}

typedef int16_t Strip[4][256];
typedef struct {
    int64_t low, high;
} WideSum;

/* Products of 16 bits, summed in 32, are what vector units do best. 256 of them cannot overflow. */
LOOP WideSum weigh_strip_loop(const uint8_t *bytes, int count, Strip limbs) {
    int32_t first = 0, second = 0, third = 0, fourth = 0;
    for (size_t at = 0; at < (size_t)count; at++) {
        int16_t byte = bytes[at];
        first += byte * limbs[0][at];
        second += byte * limbs[1][at];
        third += byte * limbs[2][at];
        fourth += byte * limbs[3][at];
    }
    return (WideSum){first + second * 65536LL, third + fourth * 65536LL};
}

IN_BOTH_FORMS(WideSum, weigh_strip, (const uint8_t *bytes, int count, Strip limbs),
              (bytes, count, limbs))
