/* What Cython cannot say: a loop that is compiled in two forms. */

#include <stdint.h>

#include "vtsync_codec/base/processor.h"

typedef struct {
    int32_t total, marks, moment;
} StripMoments;

/* The sums of 256 symbols fit 16 bits, which gives a vector the most lanes. */
LOOP StripMoments strip_moments_loop(const uint8_t *symbols, int count, int is_binary) {
    uint16_t total = 0, marks = 0, moment = 0, place = 0;
    for (size_t at = 0; at < (size_t)count; at++, place++) {
        uint16_t mark = is_binary ? symbols[at] : symbols[at] < symbols[at + 1];
        total += symbols[at];
        marks += mark;
        moment += mark * place;
    }
    return (StripMoments){total, marks, moment};
}

IN_BOTH_FORMS(StripMoments, strip_moments, (const uint8_t *symbols, int count, int is_binary),
              (symbols, count, is_binary))
