/* Descrambling, de-interleaving, Viterbi decoding and the CRC (EN 300 392-2, clause 8). */
#include "air_code.h"

#define STATES 16
#define MOST_STEPS (AIR_HALF_SLOT_BITS * 2 / 3)
#define SCRAMBLER_TAPS 0x82608EDBu /* bit j-1 is the output j steps ago */
#define G1 0x13u                   /* 1 + D + D^4 */
#define G2 0x1Du                   /* 1 + D^2 + D^3 + D^4 */

static uint32_t parity(uint32_t bits)
{
    bits ^= bits >> 16, bits ^= bits >> 8, bits ^= bits >> 4;
    return 0x6996u >> (bits & 15) & 1;
}

static void descramble(const float *soft, int count, uint32_t identity, float *out)
{
    uint32_t history = 0xC0000000u;
    for (int j = 0; j < 30; j++)
        history |= (identity >> (29 - j) & 1) << j;
    for (int k = 0; k < count; k++) {
        history = history << 1 | parity(history & SCRAMBLER_TAPS);
        out[k] = soft[k] * (1 - 2 * (float)(history & 1));
    }
}

/* Gives whether the CRC is right. */
static int decode(const float *soft, int count, int stride, uint32_t identity, uint8_t *bits,
                  int *corrected)
{
    float clear[AIR_HALF_SLOT_BITS], score[STATES], next[STATES];
    uint8_t came_from[MOST_STEPS][STATES], sent[STATES];
    const int steps = count * 2 / 3;
    descramble(soft, count, identity, clear);
    for (unsigned state = 0; state < STATES; state++) {
        score[state] = state ? -1e30f : 0;
        sent[state] = (uint8_t)(2 * parity(state & G1) + parity(state & G2));
    }
    for (int step = 0, taken = 0; step < steps; step++) {
        const float first = clear[stride * ++taken % count];
        const float second = step % 2 ? 0 : clear[stride * ++taken % count]; /* punctured */
        const float fits[4] = {first + second, first - second, second - first, -first - second};
        for (int state = 0; state < STATES; state++) {
            /* Both generators end in D^4, so the two ways into a state send opposite bits. */
            const float low = score[state / 2] + fits[sent[state]];
            const float high = score[state / 2 + STATES / 2] - fits[sent[state]];
            came_from[step][state] = (uint8_t)(state / 2 + (high > low) * (STATES / 2));
            next[state] = high > low ? high : low;
        }
        for (int state = 0; state < STATES; state++)
            score[state] = next[state];
    }
    *corrected = 0;
    int taken = count;
    for (int step = steps - 1, state = 0; step >= 0; state = came_from[step--][state]) {
        const int pair = sent[state] ^ (came_from[step][state] >= STATES / 2 ? 3 : 0);
        if (step % 2 == 0)
            *corrected += (clear[stride * taken-- % count] < 0) != (pair & 1);
        *corrected += (clear[stride * taken-- % count] < 0) != pair >> 1;
        bits[step] = state & 1;
    }
    uint32_t crc = 0xFFFF;
    for (int k = 0; k < steps - 4; k++)
        crc = (crc << 1 ^ ((crc >> 15 ^ bits[k]) & 1) * 0x1021) & 0xFFFF;
    return crc == 0x1D0F;
}

static int32_t field(const uint8_t *bits, int at, int width)
{
    int32_t value = 0;
    while (width--)
        value = value << 1 | bits[at++];
    return value;
}

int air_read_sync(const float *soft, air_sync *out, int *corrected)
{
    uint8_t bits[MOST_STEPS];
    /* A system code from 8 up is not a cell's: direct mode sends the same burst. */
    if (!decode(soft, AIR_SYNC_BITS, 11, 0, bits, corrected) || bits[0])
        return 0;
    const int32_t frame = field(bits, 12, 5), multiframe = field(bits, 17, 6);
    if (frame < 1 || frame > 18 || multiframe < 1 || multiframe > 60)
        return 0;
    out->identity = field(bits, 31, 24) << 6 | field(bits, 4, 6);
    out->slot = ((multiframe - 1) * 18 + frame - 1) * 4 + field(bits, 10, 2);
    out->sharing = field(bits, 23, 2);
    return 1;
}

int air_read_sysinfo(const float *soft, int32_t identity, air_sysinfo *out)
{
    static const int32_t offsets_hz[4] = {0, 6250, -6250, 12500};
    uint8_t bits[MOST_STEPS];
    int corrected;
    if (!decode(soft, AIR_HALF_SLOT_BITS, 101, (uint32_t)identity, bits, &corrected)
        || field(bits, 0, 4) != 8)
        return 0;
    out->main_carrier_hz = field(bits, 16, 4) * 100000000 + field(bits, 4, 12) * 25000
                           + offsets_hz[field(bits, 20, 2)];
    out->location_area = field(bits, 82, 14);
    return 1;
}
