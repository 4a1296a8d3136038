/* Symbol timing and the matched filter.
 *
 * The signal's power peaks at each symbol, which makes a line at the symbol rate. Its phase is
 * smoothed over some 50 ms, which rides through a fade, and the samples wait for that estimate.
 */
#include <math.h>
#include <string.h>

#include "air_lanes.h"
#include "air_receive.h"

#define SMOOTHING_SYMBOLS 216.0 /* for each of two stages: 12 ms */

/* The sample, within one symbol, at which symbols peak. */
INLINE double follow_clock(air_receiver *r, const air_pair *x, double first)
{
    float power[AIR_TICK];
    eight sums[3];
    for (int n = 0; n < AIR_TICK; n++)
        power[n] = x[n].re * x[n].re + x[n].im * x[n].im;
    for (int row = 0; row < 3; row++)
        dot(power, r->clock[row], AIR_TICK, sums + row);
    const float re = total(sums), im = total(sums + 1), sum = total(sums + 2) + 1e-30f;
    const double angle = TAU * (first / r->per_symbol - floor(first / r->per_symbol));
    const float c = (float)cos(angle) / sum, s = (float)sin(angle) / sum;
    const float share = (float)(AIR_TICK / (SMOOTHING_SYMBOLS * r->per_symbol + AIR_TICK));
    air_pair now = {re * c - im * s, re * s + im * c};
    for (int stage = 0; stage < 2; now = r->line[stage++]) {
        r->line[stage].re += share * (now.re - r->line[stage].re);
        r->line[stage].im += share * (now.im - r->line[stage].im);
    }
    const double peak = atan2(now.im, now.re) / TAU * r->per_symbol;
    return isfinite(peak) ? peak : 0;
}

static void make_room(air_receiver *r)
{
    if (r->held_samples + AIR_TICK > AIR_HELD_SAMPLES) {
        const int used = AIR_HELD_SAMPLES / 2;
        r->held_samples -= used, r->first_sample += used;
        memmove(r->samples, r->samples + used, (size_t)r->held_samples * sizeof(air_pair));
    }
    if (r->held_symbols + AIR_TICK > AIR_HELD_SYMBOLS) {
        const int used = AIR_HELD_SYMBOLS / 2;
        r->held_symbols -= used, r->first_symbol += used, r->at -= used;
        memmove(r->symbols, r->symbols + used, (size_t)r->held_symbols * sizeof(air_pair));
        memmove(r->turns, r->turns + used, (size_t)r->held_symbols * sizeof(air_pair));
        memmove(r->times, r->times + used, (size_t)r->held_symbols * sizeof(double));
    }
}

HOT void air_demodulate(air_receiver *r, const air_pair *samples)
{
    if (!r->held_samples) { /* silence comes before the first sample and the first symbol */
        r->held_samples = AIR_TICK, r->first_sample = -AIR_TICK;
        r->held_symbols = 10, r->at = 2;
        for (int n = 0; n < AIR_TICK; n++) {
            r->clock[0][n] = (float)cos(TAU * n / r->per_symbol);
            r->clock[1][n] = (float)sin(TAU * n / r->per_symbol);
            r->clock[2][n] = 1;
        }
        for (int k = 0; k < r->held_symbols; k++)
            r->times[k] = (k - r->held_symbols) * r->per_symbol;
    }
    make_room(r);
    memcpy(r->samples + r->held_samples, samples, AIR_TICK * sizeof(air_pair));
    const double peak = follow_clock(r, samples, (double)(r->first_sample + r->held_samples));
    r->held_samples += AIR_TICK;

    const double first = (double)r->first_sample;
    const double ready = first + r->held_samples - 2 * SMOOTHING_SYMBOLS * r->per_symbol;
    if (ready < 0)
        return;
    r->next_symbol = peak + r->per_symbol * floor((r->next_symbol - peak) / r->per_symbol + 0.5);
    const int before_tick = r->held_symbols;
    for (; r->next_symbol < ready; r->next_symbol += r->per_symbol) {
        const int place = (int)((r->next_symbol - first) * AIR_PHASES + 0.5);
        const int k = r->held_symbols++;
        eight s;
        dot(&r->samples[place / AIR_PHASES - r->taps / 2 + 1].re,
            r->filter + place % AIR_PHASES * 2 * r->taps, 2 * r->taps, &s);
        r->symbols[k].re = (s.at[0] + s.at[4]) + (s.at[2] + s.at[6]);
        r->symbols[k].im = (s.at[1] + s.at[5]) + (s.at[3] + s.at[7]);
        r->times[k] = r->next_symbol;
    }
    for (int k = before_tick; k < r->held_symbols; k++) {
        const air_pair now = r->symbols[k], before = r->symbols[k - 1];
        const double re = (double)now.re * before.re + (double)now.im * before.im;
        const double im = (double)now.im * before.re - (double)now.re * before.im;
        const double scale = 1 / sqrt(re * re + im * im + 1e-200);
        r->turns[k].re = (float)(re * scale), r->turns[k].im = (float)(im * scale);
    }
}
