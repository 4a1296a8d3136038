/* One pass over a window fills a difference table; one pass over the levels sums it.
 *
 * A reading's slot is the number of levels that it is not below, so it is below level j exactly
 * when slot <= j. Each reading adds three things to its own slot:
 *   - one, for the CFD;
 *   - the time between the midpoints on either side of it, for the time below;
 *   - a turn: +1 if the signal fell to it, -1 if the signal falls from it. A fall from slot a to
 *     slot b crosses levels b to a-1, which is what +1 at b and -1 at a sum to.
 * The count and the turn share a double, so the three cost a single two-lane addition.
 */
#include "count_kernel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define X86 1
#include <immintrin.h>
#if defined(__clang__) && defined(_MSC_VER) /* an older clang-cl leaves these out, unless asked */
#include <smmintrin.h>
#include <avxintrin.h>
#include <avx2intrin.h>
#include <avx512fintrin.h>
#endif
#else
#define X86 0
#endif

#ifdef _MSC_VER /* clang-cl too */
#include <intrin.h>
#endif

#if defined(__GNUC__) || defined(__clang__)
#define COMPILE_FOR(features) __attribute__((target(features)))
#define highest_bit(bits) (31 - __builtin_clz(bits))
#else
#define COMPILE_FOR(features)
static inline int highest_bit(unsigned bits)
{
    unsigned long index;
    _BitScanReverse(&index, bits);
    return (int)index;
}
#endif

#define MARGIN_DB 1e-9              /* keeps quantised readings from flipping on rounding */
#define TURN 67108864.0             /* 2^26 */
#define ROUNDER 6755399441055744.0  /* 1.5 * 2^52: adding it rounds to a whole number */
#define LOG2_10 3.321928094887362
#define CHUNK 256                   /* readings whose shares stay in the first-level cache */
#define PARTIAL_SUMS 32             /* divides CHUNK, so a sum in chunks gives the same bits */
#define GUIDE_CELLS 4096

/* 2^r on [-0.5, 0.5] by Chebyshev interpolation: within 5e-12 dB, far inside the margin. */
static const double EXP2[9] = {
    0.9999999999999997, 0.6931471805459343, 0.24022650695821055,
    0.055504109412010456, 0.009618129157656703, 0.0013333450573018062,
    0.00015403457039410448, 1.531007807039615e-05, 1.325497460306718e-06,
};

typedef struct {
    void (*to_linear)(const double *, int64_t, double, double *);
    void (*add_up)(const double *, int64_t, double *);
    void (*find_slots)(const double *, int64_t, double, double, int32_t, int32_t *);
    void (*weigh)(const double *, const double *, int64_t, double *);
    void (*find_open_fades)(const int32_t *, const double *, int64_t, int32_t, double *);
    void (*add_window)(const double *, const double *, int32_t, int32_t, int64_t, double *);
} loops;

static inline int64_t smaller(int64_t a, int64_t b) { return a < b ? a : b; }

#define PATH 0
#include "count_loops.h"

/* Windows does not align the stack for the vectors that GCC spills, so MinGW stays portable. */
#if X86 && !(defined(__MINGW32__) && !defined(__clang__))
#define VECTOR_PATHS 1
#define PATH 1
#include "count_loops.h"
#define PATH 2
#include "count_loops.h"
static const loops *const PATHS[] = {&loops_portable, &loops_avx2, &loops_avx512};
#else
#define VECTOR_PATHS 0
static const loops *const PATHS[] = {&loops_portable};
#endif

int tf_best_path(void)
{
#if VECTOR_PATHS && defined(_MSC_VER)
    int info[4];
    __cpuid(info, 1);
    if (!(info[2] >> 27 & 1)) return TF_PORTABLE; /* the system saves no wide registers */
    unsigned long long saved = _xgetbv(0);
    __cpuidex(info, 7, 0);
    if ((saved & 0xe6) == 0xe6 && (info[1] >> 16 & 1)) return TF_AVX512;
    if ((saved & 0x06) == 0x06 && (info[1] >> 5 & 1)) return TF_AVX2;
#elif VECTOR_PATHS
    if (__builtin_cpu_supports("avx512f")) return TF_AVX512;
    if (__builtin_cpu_supports("avx2")) return TF_AVX2;
#endif
    return TF_PORTABLE;
}

void tf_to_power(const double *level_db, int64_t n, double *power, int path)
{
    PATHS[path]->to_linear(level_db, n, LOG2_10 / 10, power);
}

#if X86
typedef __m128d pair;
#define pair_load _mm_loadu_pd
#define pair_store _mm_storeu_pd
#define pair_add _mm_add_pd
#define prefetch(p) _mm_prefetch((const char *)(p), _MM_HINT_T1)
#else
typedef struct {
    double time_s, packed;
} pair;
static inline pair pair_load(const double *p) { return (pair){p[0], p[1]}; }
static inline void pair_store(double *p, pair a) { p[0] = a.time_s, p[1] = a.packed; }
static inline pair pair_add(pair a, pair b)
{
    return (pair){a.time_s + b.time_s, a.packed + b.packed};
}
#define prefetch(p) ((void)(p))
#endif

typedef struct {
    const tf_job *job;
    const loops *run;
    double per_db;  /* levels a dB where they are evenly spaced, else 0 */
    int32_t *guide; /* for uneven levels: the first level in each of GUIDE_CELLS equal cells */
    double cells_per_db;
    double *linear; /* the linear values of readings linear_first to linear_stop */
    int64_t linear_first, linear_stop, linear_room;
    int32_t *slot;
    double *shares, *slots, *totals, *open;
} state;

/* Quickselect: leaves the smaller values before `rank`. */
static void select_rank(double *values, int64_t n, int64_t rank)
{
    uint64_t seed = 1;
    for (int64_t low = 0, high = n - 1; low < high;) {
        seed = seed * 6364136223846793005u + 1442695040888963407u;
        double pivot = values[low + (int64_t)(seed >> 33) % (high - low + 1)];
        int64_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot) i++;
            while (pivot < values[j]) j--;
            if (i > j) break;
            double held = values[i];
            values[i++] = values[j];
            values[j--] = held;
        }
        if (j < rank) low = i;
        if (rank < i) high = j;
    }
}

static double median(double *values, int64_t n)
{
    select_rank(values, n, n / 2);
    if (n % 2) return values[n / 2];
    double lower = values[0];
    for (int64_t k = 1; k < n / 2; k++) lower = values[k] > lower ? values[k] : lower;
    return (lower + values[n / 2]) / 2;
}

/* What the window before converted is kept, so each reading is converted once. */
static const double *convert_and_keep(state *s, int64_t first, int64_t stop, double scale)
{
    if (first >= s->linear_stop) {
        s->linear_first = s->linear_stop = first;
    } else if (stop - s->linear_first > s->linear_room) {
        memmove(s->linear, s->linear + (first - s->linear_first),
                (size_t)(s->linear_stop - first) * sizeof(double));
        s->linear_first = first;
    }
    s->run->to_linear(s->job->level_db + s->linear_stop, stop - s->linear_stop, scale,
                      s->linear + (s->linear_stop - s->linear_first));
    s->linear_stop = stop;
    return s->linear + (first - s->linear_first);
}

static double reference_db(state *s, int64_t window)
{
    const tf_job *job = s->job;
    int64_t first = job->first[window], stop = job->stop[window], n = stop - first;
    if (job->normalize == TF_MEDIAN) {
        memcpy(s->linear, job->level_db + first, (size_t)n * sizeof(double));
        return median(s->linear, n);
    }
    double decade_db = job->normalize == TF_RMS ? 10 : 20, scale = LOG2_10 / decade_db;
    double lane[PARTIAL_SUMS] = {0};
    if (first < s->linear_stop || (window + 1 < job->windows && job->first[window + 1] < stop)) {
        s->run->add_up(convert_and_keep(s, first, stop, scale), n, lane);
    } else {
        /* No other window shares these readings, so however many they are, they stay in cache. */
        for (int64_t k = first; k < stop; k += CHUNK) {
            int64_t size = smaller(CHUNK, stop - k);
            s->run->to_linear(job->level_db + k, size, scale, s->linear);
            s->run->add_up(s->linear, size, lane);
        }
    }
    for (int width = PARTIAL_SUMS / 2; width; width /= 2)
        for (int i = 0; i < width; i++) lane[i] += lane[i + width];
    return decade_db * log10(lane[0] / (double)n);
}

static inline int32_t guide_cell(const state *s, double level_db)
{
    double cell = (level_db - s->job->levels_db[0]) * s->cells_per_db;
    return cell > 0 ? (cell < GUIDE_CELLS - 1 ? (int32_t)cell : GUIDE_CELLS - 1) : 0;
}

static void find_slots(const state *s, const double *level_db, int64_t n, double reference,
                       int32_t *slot)
{
    const double *levels_db = s->job->levels_db;
    if (s->per_db) {
        double origin_db = reference + levels_db[0] - MARGIN_DB - 1 / s->per_db;
        s->run->find_slots(level_db, n, origin_db, s->per_db, s->job->levels, slot);
        return;
    }
    for (int64_t k = 0; k < n; k++) {
        double y_db = level_db[k] - reference + MARGIN_DB;
        int32_t cell = guide_cell(s, y_db), low = s->guide[cell], high = s->guide[cell + 1];
        while (low < high) {
            int32_t middle = low + (high - low) / 2;
            if (y_db < levels_db[middle])
                high = middle;
            else
                low = middle + 1;
        }
        slot[k] = low;
    }
}

static inline void add_share(double *slots, int32_t slot, const double *share)
{
    double *target = slots + 2 * (size_t)(uint32_t)slot;
    pair_store(target, pair_add(pair_load(target), pair_load(share)));
}

/* Neighbours often share a slot and would wait on each other, so four far-apart runs take turns.
 * The memory bus is idle meanwhile, and fetches what the next window will need. */
static void add_shares(double *slots, const int32_t *slot, const double *shares, int64_t n,
                       const double *next_db, const double *next_s)
{
    int64_t k = 0;
    if (n == CHUNK) {
        for (; k < CHUNK / 4; k += 4) {
            prefetch(next_db + 2 * k);
            prefetch(next_s + 2 * k);
            for (int i = 0; i < 4; i++)
                for (int run = 0; run < CHUNK; run += CHUNK / 4)
                    add_share(slots, slot[k + i + run], shares + 2 * (k + i + run));
        }
        return;
    }
    int64_t quarter = n / 4;
    for (; k < quarter; k++)
        for (int run = 0; run < 4; run++)
            add_share(slots, slot[k + run * quarter], shares + 2 * (k + run * quarter));
    for (k = 4 * quarter; k < n; k++) add_share(slots, slot[k], shares + 2 * k);
}

/* Sums the slots into `totals` and clears them. Two at a time halves the chain of additions. */
static void run_totals(double *slots, int64_t stride, double *totals)
{
    static const double nothing[2] = {0, 0};
    pair total = pair_load(nothing);
    for (int64_t j = 0; j < 2 * stride; j += 4) {
        pair a = pair_load(slots + j), b = pair_load(slots + j + 2);
        pair_store(totals + j, pair_add(total, a));
        total = pair_add(total, pair_add(a, b));
        pair_store(totals + j + 2, total);
    }
    memset(slots, 0, (size_t)(stride + 1) * 2 * sizeof(double));
}

static void count_window(state *s, int64_t window)
{
    const tf_job *job = s->job;
    int64_t first = job->first[window], n = job->stop[window] - first;
    const double *x = job->counted_db + first, *t = job->time_s + first;
    double reference = job->reference_db[window] = reference_db(s, window);

    find_slots(s, x, n, reference, s->slot);
    int64_t last = n - 1, inner = n > 1;
    double opening[2] = {t[inner] - t[0], 1 - TURN * (x[inner] < x[0])};
    double closing[2] = {t[last] - t[last - inner], 1 + TURN * (x[last] < x[last - inner])};
    add_share(s->slots, s->slot[0], opening);
    if (inner) add_share(s->slots, s->slot[last], closing);
    for (int64_t k = 1; k < last; k += CHUNK) {
        int64_t size = smaller(CHUNK, last - k);
        int64_t ahead = smaller(n + k / 2, job->readings - first - size);
        s->run->weigh(x + k, t + k, size, s->shares);
        add_shares(s->slots, s->slot + k, s->shares, size, x + ahead, t + ahead);
    }
    run_totals(s->slots, job->stride, s->totals);
    s->run->find_open_fades(s->slot, t, n, job->levels, s->open);
    s->run->add_window(s->totals, s->open, s->slot[0], s->slot[last], job->stride,
                       job->tables + job->row[window] * TF_TABLES * job->stride);
}

static void study_levels(state *s)
{
    const double *levels_db = s->job->levels_db;
    int32_t levels = s->job->levels;
    double range_db = levels_db[levels - 1] - levels_db[0];
    double step_db = levels > 1 ? range_db / (levels - 1) : 1;
    s->per_db = 1 / step_db;
    for (int32_t j = 0; j < levels; j++)
        if (fabs(levels_db[0] + j * step_db - levels_db[j]) > MARGIN_DB / 1000) s->per_db = 0;
    if (s->per_db) return;
    s->cells_per_db = GUIDE_CELLS / range_db;
    for (int32_t cell = 0, j = 0; cell <= GUIDE_CELLS; cell++) {
        while (j < levels && guide_cell(s, levels_db[j]) < cell) j++;
        s->guide[cell] = j;
    }
}

/* Hands out the next piece of one allocation, on a cache line of its own. */
static void *carve(uintptr_t *at, int64_t count, size_t size)
{
    uintptr_t start = (*at + 63) & ~(uintptr_t)63;
    *at = start + (size_t)count * size;
    return (void *)start;
}

static uintptr_t lay_out(state *s, uintptr_t at, int64_t longest)
{
    int64_t room = s->job->stride + TF_PADDING;
    s->shares = carve(&at, 2 * CHUNK, sizeof(double));
    s->slots = carve(&at, 2 * room, sizeof(double));
    s->totals = carve(&at, 2 * room, sizeof(double));
    s->open = carve(&at, room, sizeof(double));
    s->slot = carve(&at, longest, sizeof(int32_t));
    s->linear = carve(&at, s->linear_room, sizeof(double));
    s->guide = carve(&at, GUIDE_CELLS + 1, sizeof(int32_t));
    return at;
}

int tf_count(const tf_job *job, int path)
{
    int64_t longest = 0;
    for (int64_t i = 0; i < job->windows; i++)
        if (job->stop[i] - job->first[i] > longest) longest = job->stop[i] - job->first[i];
    state s = {.job = job, .run = PATHS[path], .linear_room = longest + longest / 2};
    void *memory = calloc(lay_out(&s, 0, longest) + 64, 1);
    if (!memory) return -1;
    lay_out(&s, (uintptr_t)memory, longest);
    study_levels(&s);
    for (int64_t i = 0; i < job->windows; i++) count_window(&s, i);
    free(memory);
    return 0;
}
