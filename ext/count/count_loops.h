/* The loops that run once a reading or once a level. Included once for each path.
 *
 * A loop that only writes ends with a vector that overlaps the one before it. With less than one
 * vector of work it hands over to its portable twin.
 */
#include "count_lanes.h"

#define EACH_VECTOR(k, n) \
    for (int64_t next = 0, k = 0; next < (n); \
         next += LANES, k = LANES > 1 ? smaller(next, (n) - LANES) : next)

/* linear[k] = 2^(level_db[k] * scale) */
TARGET static void NAME(to_linear)(const double *level_db, int64_t n, double scale, double *linear)
{
    if (LANES > 1 && n < LANES) {
        to_linear_portable(level_db, n, scale, linear);
        return;
    }
    EACH_VECTOR(k, n)
    {
        VEC exponent = MUL(LOAD(level_db + k), SET(scale));
        VEC rounded = ADD(exponent, SET(ROUNDER));
        VEC r = SUB(exponent, SUB(rounded, SET(ROUNDER)));
        VEC r2 = MUL(r, r), r4 = MUL(r2, r2);
#define TERM(i) ADD(SET(EXP2[i]), MUL(r, SET(EXP2[i + 1])))
        VEC low = ADD(TERM(0), MUL(r2, TERM(2)));
        VEC high = ADD(TERM(4), MUL(r2, ADD(TERM(6), MUL(r2, SET(EXP2[8])))));
#undef TERM
        STORE(linear + k, MUL(ADD(low, MUL(r4, high)), NAME(two_to)(rounded)));
    }
}

/* Adds to a fixed number of sums, so that the order of addition does not depend on the path. */
TARGET static void NAME(add_up)(const double *values, int64_t n, double *lane)
{
    VEC partial[PARTIAL_SUMS / LANES];
    int64_t k = 0;
    for (int i = 0; i < PARTIAL_SUMS / LANES; i++) partial[i] = LOAD(lane + i * LANES);
    for (; k + PARTIAL_SUMS <= n; k += PARTIAL_SUMS)
        for (int i = 0; i < PARTIAL_SUMS / LANES; i++)
            partial[i] = ADD(partial[i], LOAD(values + k + i * LANES));
    for (int i = 0; i < PARTIAL_SUMS / LANES; i++) STORE(lane + i * LANES, partial[i]);
    for (int i = 0; k + i < n; i++) lane[i] += values[k + i];
}

/* For evenly spaced levels: the number of levels that each reading is not below. */
TARGET static void NAME(find_slots)(const double *level_db, int64_t n, double origin_db,
                                    double per_db, int32_t levels, int32_t *slot)
{
    if (LANES > 1 && n < LANES) {
        find_slots_portable(level_db, n, origin_db, per_db, levels, slot);
        return;
    }
    EACH_VECTOR(k, n)
    {
        VEC place = MUL(SUB(LOAD(level_db + k), SET(origin_db)), SET(per_db));
        place = MAX(place, SET(0));
        NAME(store_whole)(slot + k, MIN(place, SET(levels)));
    }
}

/* What each reading adds to its slot. It reads one neighbour on either side. */
TARGET static void NAME(weigh)(const double *level_db, const double *time_s, int64_t n,
                               double *shares)
{
    if (LANES > 1 && n < LANES) {
        weigh_portable(level_db, time_s, n, shares);
        return;
    }
    EACH_VECTOR(k, n)
    {
        VEC here = LOAD(level_db + k);
        VEC fell = NAME(where_less)(here, LOAD(level_db + k - 1), SET(TURN));
        VEC falls = NAME(where_less)(LOAD(level_db + k + 1), here, SET(TURN));
        NAME(store_pairs)(shares + 2 * k, SUB(LOAD(time_s + k + 1), LOAD(time_s + k - 1)),
                          SUB(ADD(fell, SET(1)), falls));
    }
}

/* For each level that the last reading is below: twice the time since that fade began. */
TARGET static void NAME(find_open_fades)(const int32_t *slot, const double *time_s, int64_t n,
                                         int32_t levels, double *open)
{
    int32_t j = slot[n - 1];
    int64_t k = n - 1;
    for (int32_t i = 0; i < j; i += LANES) STORE(open + i, SET(0));
    while (j < levels) {
        unsigned bits = 0;
        while (k >= 16 && !(bits = NAME(above)(slot + k - 16, j))) k -= 16;
        if (bits) k -= 15 - highest_bit(bits);
        while (k > 0 && slot[k - 1] <= j) k--;
        if (k == 0) break; /* no fade ends at the levels left, so `open` is not used there */
        k--;
        VEC length = SET((time_s[n - 1] - time_s[k]) + (time_s[n - 1] - time_s[k + 1]));
        for (; j < slot[k]; j += LANES) STORE(open + j, length);
        j = slot[k];
    }
}

/* Adds one window's running totals to its row of the tables. */
TARGET static void NAME(add_window)(const double *totals, const double *open, int32_t first_slot,
                                    int32_t last_slot, int64_t stride, double *row)
{
    static const double offsets[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    VEC index = LOAD(offsets);
    for (int64_t j = 0; j < stride; j += LANES, index = ADD(index, SET(LANES))) {
        VEC twice_below_s, packed;
        NAME(load_pairs)(totals + 2 * j, &twice_below_s, &packed);
        VEC crossings = SUB(ADD(MUL(packed, SET(1 / TURN)), SET(ROUNDER)), SET(ROUNDER));
        VEC below = SUB(packed, MUL(crossings, SET(TURN)));
        /* Fades that end: those that began, and one under way at the start, less one left open. */
        VEC ended = SUB(ADD(crossings, NAME(where_less)(index, SET(last_slot), SET(1))),
                        NAME(where_less)(index, SET(first_slot), SET(1)));
        VEC twice_ended = ADD(ended, ended);
        VEC mean_s = DIV(SUB(twice_below_s, LOAD(open + j)), MAX(twice_ended, SET(1)));
#define ADD_TO(table, value) \
    STORE(row + table * stride + j, ADD(LOAD(row + table * stride + j), value))
        ADD_TO(TF_BELOW, below);
        ADD_TO(TF_CROSSINGS, crossings);
        ADD_TO(TF_TIME_BELOW, MUL(twice_below_s, SET(0.5)));
        ADD_TO(TF_PAPER_AFD, NAME(where_less)(SET(0), ended, mean_s));
#undef ADD_TO
    }
}

static const loops NAME(loops) = {
    NAME(to_linear), NAME(add_up), NAME(find_slots), NAME(weigh), NAME(find_open_fades),
    NAME(add_window),
};

#undef EACH_VECTOR
#undef PATH
