/* Compiles a loop twice, for any processor and for AVX2, and chooses between the two at run time.
   The choice needs neither ifunc nor a compiler's runtime library, which some toolchains lack. */

#ifndef VTSYNC_PROCESSOR_H
#define VTSYNC_PROCESSOR_H

#define LOOP static inline __attribute__((always_inline))

static int avx2_in_use;

#ifdef __x86_64__
#include <cpuid.h>

static int has_avx2(void) {
    const unsigned vector_registers = 6; /* These are the bits of XCR0 for SSE and AVX. */
    unsigned eax, ebx, ecx, edx;
    if (!__get_cpuid(1, &eax, &ebx, &ecx, &edx) || !(ecx & bit_OSXSAVE) || !(ecx & bit_AVX))
        return 0;
    /* The operating system must save those registers when it switches threads. */
    __asm__ volatile("xgetbv" : "=a"(eax), "=d"(edx) : "c"(0));
    if ((eax & vector_registers) != vector_registers)
        return 0;
    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_AVX2);
}

#define WITH_AVX2 __attribute__((target("avx2")))
#else
#define has_avx2() 0
#define WITH_AVX2
#endif

/* Defines `name` from the LOOP called `name_loop`. */
#define IN_BOTH_FORMS(Result, name, parameters, arguments)                     \
    static WITH_AVX2 Result name##_avx2 parameters {                           \
        return name##_loop arguments;                                          \
    }                                                                          \
    static Result name##_portable parameters { return name##_loop arguments; } \
    static inline Result name parameters {                                     \
        return (avx2_in_use ? name##_avx2 : name##_portable) arguments;        \
    }

#endif
