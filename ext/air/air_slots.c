/* Finds bursts by their training sequences, follows the slots, and measures each.
 *
 * Only a synchronisation burst's two blocks, and block 2 of the slot where BNCH is compulsory, are
 * ever turned into bits. Places are in symbols from the slot's start.
 */
#include <math.h>
#include <string.h>

#include "air_code.h"
#include "air_receive.h"

#define SLOT AIR_SLOT_SYMBOLS
#define ROOT_HALF 0.70710678f
#define LEAST_COSINE 0.42f /* a burst over 3.25 kHz off tune belongs to another channel */
#define SURE 0.85f
#define CLEAN_SINR 100 /* 20 dB, which is about the best that a real transmitter gives */
enum { TONE_AT = 7, SYNC_AT = 47, Y_AT = 107, TRAINING_AT = 122, Y_END = 126, BLOCK_2_AT = 141 };

/* Each digit is a symbol's two bits. */
static const char TONE[] = "3333000000000000000000000000000000003333", Y[] = "3001213032213001213";
static const char N[] = "31003221310", P[] = "13221003132", Q_END[] = "012231", Q_START[] = "23130";
static const air_pair TURNS[4] = {
    {ROOT_HALF, ROOT_HALF}, {-ROOT_HALF, ROOT_HALF},
    {ROOT_HALF, -ROOT_HALF}, {-ROOT_HALF, -ROOT_HALF},
};

typedef struct {
    int kind, at, mirrored, halves;
    float score;   /* how like its known symbols the burst is, up to 1 */
    air_pair tune; /* the turn that the tuning error adds to each symbol */
} burst;

static air_pair times(air_pair a, air_pair b)
{
    return (air_pair){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
static air_pair against(air_pair a, air_pair b) { return times(a, (air_pair){b.re, -b.im}); }
static air_pair plus(air_pair a, air_pair b) { return (air_pair){a.re + b.re, a.im + b.im}; }
static air_pair scaled(air_pair a, float by) { return (air_pair){a.re * by, a.im * by}; }
static float power_of(air_pair a) { return a.re * a.re + a.im * a.im; }
static air_pair unit(air_pair a) { return scaled(a, 1 / sqrtf(power_of(a) + 1e-30f)); }
static air_pair upright(air_pair a, int flip) { return (air_pair){a.re, flip ? -a.im : a.im}; }
static int decided(air_pair turn) { return 2 * (turn.im < 0) + (turn.re < 0); }

static air_pair likeness(const air_pair *turns, const char *known, int mirrored)
{
    air_pair sum = {0, 0};
    for (; *known; known++, turns++)
        sum = plus(sum, against(upright(*turns, mirrored), TURNS[*known - '0']));
    return sum;
}

static void consider(burst *best, int kind, int halves, air_pair sum, float symbols, float least)
{
    const float size = sqrtf(power_of(sum)), score = size / symbols;
    if (score > least && score > best->score && sum.re > LEAST_COSINE * size)
        best->kind = kind, best->halves = halves, best->score = score, best->tune = unit(sum);
}

/* Where a slot is expected, less evidence will do than in a search. */
static burst burst_at(const air_receiver *r, int at, int mirrored, int expected)
{
    const air_pair *u = r->turns + at, y = likeness(u + Y_AT, Y, mirrored);
    burst best = {AIR_MISSED, at, mirrored, 0, 0, {1, 0}};
    const float least_y = 19 * (expected ? 0.4f : 0.7f);
    if (power_of(y) > least_y * least_y) {
        const air_pair tone = likeness(u + TONE_AT, TONE, mirrored), both = plus(y, tone);
        if (against(y, unit(both)).re > least_y && against(tone, unit(both)).re > 40 * 0.3f)
            consider(&best, AIR_SYNC, 1, both, 59, 0.5f);
        if (best.kind)
            return best;
    }
    const air_pair q = plus(likeness(u, Q_END, mirrored), likeness(u + 250, Q_START, mirrored));
    for (int halves = 0; halves < 2 && (expected || power_of(q) > 7 * 7); halves++) {
        const air_pair middle = likeness(u + TRAINING_AT, halves ? P : N, mirrored);
        consider(&best, AIR_NORMAL, halves, plus(middle, q), 22, expected ? 0.62f : SURE);
        if (expected && !best.kind) /* a discontinuous burst lacks the ends */
            consider(&best, AIR_NORMAL, halves, scaled(middle, 0.7f), 11, 0.63f);
    }
    return best;
}

static burst search(const air_receiver *r, int first, int stop)
{
    burst found = {AIR_MISSED, first, r->mirrored, 0, 0, {1, 0}};
    for (int at = first; at < stop && !found.kind; at++)
        for (int mirrored = 0; mirrored < 2 && !found.kind; mirrored++)
            found = burst_at(r, at, mirrored, 0);
    return found;
}

/* Each symbol's turn from those before it, with the wander of the carrier taken out. With
 * `memory`, the symbols already decided steady the reference, which gains over a decibel. */
static void read_turns(const air_receiver *r, const burst *b, int first, int stop, float memory,
                       air_pair *turns)
{
    const air_pair *y = r->symbols + b->at, *u = r->turns + b->at;
    air_pair errors[SLOT + 1] = {{0, 0}}, reference = upright(y[first - 1], b->mirrored);
    air_pair tune = b->tune;
    for (int k = first; k < stop; k++) {
        const air_pair turn = upright(u[k], b->mirrored);
        errors[k + 1] = plus(errors[k], against(turn, TURNS[decided(against(turn, b->tune))]));
    }
    for (int k = first; k < stop; k++) {
        if ((k - first) % 8 == 0) {
            const air_pair from = errors[k - 20 < first ? first : k - 20];
            tune = unit(plus(errors[k + 28 > stop ? stop : k + 28], scaled(from, -1)));
        }
        const air_pair now = upright(y[k], b->mirrored);
        reference = times(reference, tune);
        turns[k] = against(now, reference);
        if (memory > 0)
            reference = plus(scaled(times(reference, TURNS[decided(turns[k])]), memory),
                             scaled(now, 1 - memory));
        else
            reference = now;
    }
}

static void soften(const air_pair *turns, int symbols, float *soft)
{
    for (int k = 0; k < symbols; k++)
        soft[2 * k] = turns[k].im, soft[2 * k + 1] = turns[k].re;
}

/* SINR from the error of each turn about the BSCH, and bit errors in the known symbols. */
static void judge(const air_pair *turns, air_slot *out)
{
    double along = 0, across = 0, size = 0;
    for (int k = TONE_AT; k < Y_END; k++) {
        const int heard = decided(turns[k]);
        const int known = k < SYNC_AT ? TONE[k - TONE_AT] : k < Y_AT ? 0 : Y[k - Y_AT];
        const int sent = known ? known - '0' : heard;
        const air_pair error = against(turns[k], TURNS[sent]);
        out->bit_errors += ((heard ^ sent) & 1) + ((heard ^ sent) >> 1);
        along += error.re, across += (double)error.im * error.im;
        size += (double)error.re * error.re;
    }
    /* With signal S and noise N, `across` averages SN + N*N/2, and `along` S. */
    const double count = Y_END - TONE_AT, signal = along > 0 ? along / count : 0;
    const double squared = signal * signal, spread = across / count;
    const double steady = size / count - spread > squared ? size / count - spread : squared;
    out->sinr = 1 / (sqrt(1 + 2 * spread / (steady + 1e-200)) - 1 + 1e-7);
}

/* What spoiled a synchronisation burst. Its training sequence is fitted by least squares, first
 * with one path whose gain may drift, and then with echoes up to two symbols either side. Echoes
 * are the burst's own symbols, so they leave the second fit clean. Another signal does not. */
static int cause_of(const air_receiver *r, const burst *b)
{
    enum { KNOWN = 20, REACH = 2, ROWS = KNOWN - 2 * REACH, FLAT = 2, TERMS = FLAT + 2 * REACH };
    static const int DELAYS[TERMS] = {0, 0, 1, -1, 2, -2};
    air_pair sent[KNOWN] = {{1, 0}}, terms[TERMS + 1][ROWS], *rest = terms[TERMS], turn = {1, 0};
    float power = 0, flat = 0, left = 0;
    for (int k = 1; k < KNOWN; k++)
        sent[k] = times(sent[k - 1], TURNS[Y[k - 1] - '0']);
    for (int k = 0; k < ROWS; k++, turn = times(turn, unit(r->tune))) {
        rest[k] = against(upright(r->symbols[b->at + Y_AT - 1 + REACH + k], b->mirrored), turn);
        power += power_of(rest[k]) / ROWS;
        for (int t = 0; t < TERMS; t++)
            terms[t][k] = scaled(sent[REACH + k - DELAYS[t]], t == 1 ? (float)k : 1);
    }
    for (int t = 0; t < TERMS; t++) { /* modified Gram-Schmidt */
        float size = 0;
        for (int k = 0; k < ROWS; k++)
            size += power_of(terms[t][k]);
        for (int later = t + 1; later <= TERMS; later++) {
            air_pair along = {0, 0};
            for (int k = 0; k < ROWS; k++)
                along = plus(along, against(terms[later][k], terms[t][k]));
            for (int k = 0; k < ROWS; k++)
                terms[later][k] = plus(terms[later][k], times(terms[t][k], scaled(along, -1 / size)));
        }
        left = 0;
        for (int k = 0; k < ROWS; k++)
            left += power_of(rest[k]) / (float)(ROWS - 1 - t);
        flat = t < FLAT ? left : flat;
    }
    /* By the F test, chance makes the second fit four times cleaner in under one burst of 1,000. */
    if (flat > 4 * left && flat > power / 100)
        return AIR_ECHO;
    return left > power / 20 ? AIR_INTERFERENCE : AIR_UNTOLD;
}

static void read_sync(air_receiver *r, const burst *b, air_slot *out)
{
    air_pair turns[SLOT];
    float soft[AIR_SYNC_BITS];
    air_sync sync;
    for (int attempt = 0; attempt < 2; attempt++) {
        read_turns(r, b, TONE_AT, Y_END, 0.6f * (float)attempt, turns);
        soften(turns + SYNC_AT, AIR_SYNC_BITS / 2, soft);
        int corrected;
        const int good = air_read_sync(soft, &sync, &corrected);
        if (!attempt) {
            out->bit_errors = corrected;
            judge(turns, out);
        }
        if (good) {
            if (!r->named || sync.identity != r->identity)
                r->sysinfo_wait = 0;
            out->identity = r->identity = sync.identity, out->slot = r->slot = sync.slot;
            out->sharing = sync.sharing, r->named = 1;
            return;
        }
    }
}

static void read_sysinfo(air_receiver *r, const burst *b, air_slot *out)
{
    air_pair turns[SLOT];
    float soft[AIR_HALF_SLOT_BITS];
    air_sysinfo info;
    for (int attempt = 0; attempt < 2; attempt++) {
        read_turns(r, b, TRAINING_AT, SLOT - 6, 0.6f * (float)attempt, turns);
        soften(turns + BLOCK_2_AT, AIR_HALF_SLOT_BITS / 2, soft);
        if (air_read_sysinfo(soft, r->identity, &info)) {
            out->main_carrier_hz = info.main_carrier_hz, out->location_area = info.location_area;
            r->sysinfo_wait = 16;
            return;
        }
    }
}

/* Symbols are all of one size, so what their size varies by is noise. Neither the carrier's
 * wander nor fading, which is slow beside a symbol, adds to that. */
static void measure(air_receiver *r, const burst *b, air_slot *out)
{
    const air_pair *y = r->symbols + b->at;
    float size[SLOT], loudest = 0, part = 0, sum = 0, change = 0;
    for (int k = 7; k < 247; k++)
        size[k] = sqrtf(power_of(y[k]));
    for (int first = 7; first < 247; first += 24) {
        part = 0;
        for (int k = first; k < first + 24; k++)
            part += size[k] * size[k] / 24;
        loudest = part > loudest ? part : loudest, sum += part;
    }
    for (int k = 8; k < 247; k++)
        change += (size[k] - size[k - 1]) * (size[k] - size[k - 1]);
    out->power = sum / 10, out->noise = change / 239;
    out->dropped = !b->kind && loudest < 0.125f * r->last_power;
    r->last_power = b->kind ? part : 0;
}

/* (MN + TN) mod 4 in frame 18, which says what is compulsory there; otherwise -1. */
static int duty(const air_receiver *r)
{
    return r->named && r->slot / 4 % 18 == 17 ? (r->slot / 72 + r->slot % 4 + 2) % 4 : -1;
}

static burst follow(const air_receiver *r)
{
    burst best = burst_at(r, r->at, r->mirrored, 1);
    for (int slip = -1; slip < 2 && best.score < SURE; slip += 2) {
        const burst other = burst_at(r, r->at + slip, r->mirrored, 1);
        if (other.score > 0.7f && other.score > best.score + 0.1f)
            best = other;
    }
    if (best.kind)
        return best;
    const burst found = search(r, r->at - 8, r->at + SLOT - 8);
    return found.kind ? found : best;
}

int air_next_slot(air_receiver *r, air_slot *out)
{
    burst b;
    do {
        if (r->at + 2 * SLOT > r->held_symbols)
            return 0;
        b = r->locked ? follow(r) : search(r, r->at, r->at + SLOT);
        if (!r->locked && !b.kind)
            r->at += SLOT;
    } while (!r->locked && !b.kind);

    memset(out, 0, sizeof *out);
    out->identity = out->main_carrier_hz = -1;
    out->jumped = !r->locked || b.at > r->at + 8 || b.mirrored != r->mirrored;
    r->named &= !out->jumped;
    r->slot = (r->slot + 1) % AIR_HYPERFRAME_SLOTS;
    r->locked = 1, r->mirrored = b.mirrored, r->at = b.at + SLOT;
    out->sample = r->times[b.at], out->symbol = (double)(r->first_symbol + b.at);
    out->kind = b.kind, out->score = b.score, out->mirrored = b.mirrored;
    out->turn = atan2(upright(b.tune, b.mirrored).im, b.tune.re);
    measure(r, &b, out);
    if (b.kind)
        r->tune = plus(scaled(r->tune, out->jumped ? 0 : 0.9f), b.tune);
    if (b.kind == AIR_SYNC || (!b.kind && duty(r) == 3)) {
        out->due = 1;
        read_sync(r, &b, out);
        if (out->identity < 0 || out->sinr < CLEAN_SINR)
            out->cause = cause_of(r, &b);
    }
    if (r->sysinfo_wait)
        r->sysinfo_wait--;
    else if (r->named && (b.kind == AIR_SYNC || (b.halves && duty(r) == 1)))
        read_sysinfo(r, &b, out);
    return 1;
}
