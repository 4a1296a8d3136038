/* The few vector operations that count_loops.h is written in, for the path named by PATH.
 *
 * Each works lane by lane with IEEE rounding and no fused multiply-add, which is why the paths
 * agree to the last bit. MIN and MAX give their second operand for a NaN.
 */
#undef NAME
#undef TARGET
#undef LANES
#undef VEC
#undef OP
#undef LOAD
#undef STORE
#undef SET
#undef ADD
#undef SUB
#undef MUL
#undef DIV
#undef MIN
#undef MAX

#if PATH == 0
#define NAME(name) name##_portable
#define TARGET
#define LANES 1
#define VEC double
#define LOAD(p) (*(p))
#define STORE(p, a) (*(p) = (a))
#define SET(a) ((double)(a))
#define ADD(a, b) ((a) + (b))
#define SUB(a, b) ((a) - (b))
#define MUL(a, b) ((a) * (b))
#define DIV(a, b) ((a) / (b))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* `value` where a < b, else 0. */
static inline double where_less_portable(double a, double b, double value)
{
    return a < b ? value : 0.0;
}
/* 2 to the power of the whole number in the low bits of `rounded`. */
static inline double two_to_portable(double rounded)
{
    uint64_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    bits = (bits + 1023) << 52;
    memcpy(&rounded, &bits, sizeof bits);
    return rounded;
}
static inline void store_whole_portable(int32_t *p, double a) { *p = (int32_t)a; }
static inline void store_pairs_portable(double *p, double a, double b) { p[0] = a, p[1] = b; }
static inline void load_pairs_portable(const double *p, double *a, double *b)
{
    *a = p[0], *b = p[1];
}
/* Bit k is set where p[k] > bound, for 16 values. */
static inline unsigned above_portable(const int32_t *p, int32_t bound)
{
    unsigned bits = 0;
    for (int k = 0; k < 16; k++) bits |= (unsigned)(p[k] > bound) << k;
    return bits;
}

#else
#define LOAD(p) OP(loadu)(p)
#define STORE(p, a) OP(storeu)(p, a)
#define SET(a) OP(set1)((double)(a))
#define ADD(a, b) OP(add)(a, b)
#define SUB(a, b) OP(sub)(a, b)
#define MUL(a, b) OP(mul)(a, b)
#define DIV(a, b) OP(div)(a, b)
#define MIN(a, b) OP(min)(a, b)
#define MAX(a, b) OP(max)(a, b)
#endif

#if PATH == 1
#define NAME(name) name##_avx2
#define TARGET COMPILE_FOR("avx2")
#define LANES 4
#define VEC __m256d
#define OP(name) _mm256_##name##_pd

TARGET static inline VEC where_less_avx2(VEC a, VEC b, VEC value)
{
    return _mm256_and_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ), value);
}
TARGET static inline VEC two_to_avx2(VEC rounded)
{
    __m256i bits = _mm256_add_epi64(_mm256_castpd_si256(rounded), _mm256_set1_epi64x(1023));
    return _mm256_castsi256_pd(_mm256_slli_epi64(bits, 52));
}
TARGET static inline void store_whole_avx2(int32_t *p, VEC a)
{
    _mm_storeu_si128((__m128i *)p, _mm256_cvttpd_epi32(a));
}
TARGET static inline void store_pairs_avx2(double *p, VEC a, VEC b)
{
    VEC even = _mm256_unpacklo_pd(a, b), odd = _mm256_unpackhi_pd(a, b);
    STORE(p, _mm256_permute2f128_pd(even, odd, 0x20));
    STORE(p + 4, _mm256_permute2f128_pd(even, odd, 0x31));
}
TARGET static inline void load_pairs_avx2(const double *p, VEC *a, VEC *b)
{
    VEC even = _mm256_permute2f128_pd(LOAD(p), LOAD(p + 4), 0x20);
    VEC odd = _mm256_permute2f128_pd(LOAD(p), LOAD(p + 4), 0x31);
    *a = _mm256_unpacklo_pd(even, odd), *b = _mm256_unpackhi_pd(even, odd);
}
TARGET static inline unsigned above_avx2(const int32_t *p, int32_t bound)
{
    __m256i limit = _mm256_set1_epi32(bound);
    __m256i low = _mm256_cmpgt_epi32(_mm256_loadu_si256((const __m256i *)p), limit);
    __m256i high = _mm256_cmpgt_epi32(_mm256_loadu_si256((const __m256i *)(p + 8)), limit);
    return (unsigned)(_mm256_movemask_ps(_mm256_castsi256_ps(low)) |
                      _mm256_movemask_ps(_mm256_castsi256_ps(high)) << 8);
}
#endif

#if PATH == 2
#define NAME(name) name##_avx512
#define TARGET COMPILE_FOR("avx512f")
#define LANES 8
#define VEC __m512d
#define OP(name) _mm512_##name##_pd

TARGET static inline VEC where_less_avx512(VEC a, VEC b, VEC value)
{
    return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), value);
}
TARGET static inline VEC two_to_avx512(VEC rounded)
{
    __m512i bits = _mm512_add_epi64(_mm512_castpd_si512(rounded), _mm512_set1_epi64(1023));
    return _mm512_castsi512_pd(_mm512_slli_epi64(bits, 52));
}
TARGET static inline void store_whole_avx512(int32_t *p, VEC a)
{
    _mm256_storeu_si256((__m256i *)p, _mm512_cvttpd_epi32(a));
}
TARGET static inline void store_pairs_avx512(double *p, VEC a, VEC b)
{
    STORE(p, _mm512_permutex2var_pd(a, _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0), b));
    STORE(p + 8, _mm512_permutex2var_pd(a, _mm512_set_epi64(15, 7, 14, 6, 13, 5, 12, 4), b));
}
TARGET static inline void load_pairs_avx512(const double *p, VEC *a, VEC *b)
{
    VEC low = LOAD(p), high = LOAD(p + 8);
    *a = _mm512_permutex2var_pd(low, _mm512_set_epi64(14, 12, 10, 8, 6, 4, 2, 0), high);
    *b = _mm512_permutex2var_pd(low, _mm512_set_epi64(15, 13, 11, 9, 7, 5, 3, 1), high);
}
TARGET static inline unsigned above_avx512(const int32_t *p, int32_t bound)
{
    return _mm512_cmpgt_epi32_mask(_mm512_loadu_si512(p), _mm512_set1_epi32(bound));
}
#endif
