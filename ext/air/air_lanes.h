/* Eight floats worked as one, where the compiler has vectors. No sum changes its order with the
 * vectors' width, so every build gives the same bits. */
#ifndef AIR_LANES_H
#define AIR_LANES_H

#include <stdint.h>

#define LANES 8
#define TAU 6.283185307179586

#if defined(__GNUC__) || defined(__clang__)
typedef float lane __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
#define PARTS 1
#define PREFETCH(address) __builtin_prefetch(address)
#define INLINE static inline __attribute__((always_inline))
#else
typedef float lane;
#define PARTS LANES
#define PREFETCH(address) ((void)(address))
#define INLINE static __forceinline
#endif

/* glibc's loader picks the AVX2 copy on a processor that has it. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define HOT __attribute__((target_clones("avx2", "default")))
#else
#define HOT
#endif

#define EACH_PART for (int l = 0; l < PARTS; l++)

typedef union {
    lane part[PARTS];
    float at[LANES];
} eight;

/* Each lane's share of a dot product. `count` is a multiple of twice LANES. */
INLINE void dot(const float *a, const float *b, int64_t count, eight *sums)
{
    eight even = {.at = {0}}, odd = {.at = {0}};
    for (int64_t i = 0; i < count; i += 2 * LANES) {
        const lane *x = (const lane *)(a + i), *y = (const lane *)(b + i);
        EACH_PART {
            even.part[l] += x[l] * y[l];
            odd.part[l] += x[PARTS + l] * y[PARTS + l];
        }
    }
    EACH_PART sums->part[l] = even.part[l] + odd.part[l];
}

INLINE float total(const eight *s)
{
    return ((s->at[0] + s->at[4]) + (s->at[2] + s->at[6]))
           + ((s->at[1] + s->at[5]) + (s->at[3] + s->at[7]));
}

#endif
