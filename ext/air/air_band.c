/* Fast convolution, eight blocks at a time. Each block has a lane of its own, so the transform
 * needs no shuffles, and is left in bit-reversed order because only a few bins are wanted. */
#include "air_band.h"

#include <math.h>
#include <string.h>

#include "air_lanes.h"

#define CACHED_BINS 256 /* a transform this small stays in the first-level cache */
#define SILENCE 1e-19f
#define AHEAD 24        /* bins; neighbours in frequency lie far apart in memory */

typedef struct {
    eight re, im;
} bin;

#define TURNED(to, x, y, w) \
    ((to)->re.part[l] = (x) * (w)[0] - (y) * (w)[1], (to)->im.part[l] = (x) * (w)[1] + (y) * (w)[0])

/* Two stages of decimation in frequency. */
INLINE void butterflies(bin *a, int64_t quarter, const float *w)
{
    for (int64_t j = 0; j < quarter; j++, a++, w += 6) {
        bin *b = a + quarter, *c = b + quarter, *d = c + quarter;
        const float once[2] = {w[0], w[1]}, twice[2] = {w[2], w[3]}, thrice[2] = {w[4], w[5]};
        EACH_PART {
            lane r0 = a->re.part[l] + c->re.part[l], i0 = a->im.part[l] + c->im.part[l];
            lane r1 = b->re.part[l] + d->re.part[l], i1 = b->im.part[l] + d->im.part[l];
            lane r2 = a->re.part[l] - c->re.part[l], i2 = a->im.part[l] - c->im.part[l];
            lane r3 = b->im.part[l] - d->im.part[l], i3 = d->re.part[l] - b->re.part[l];
            a->re.part[l] = r0 + r1, a->im.part[l] = i0 + i1;
            TURNED(b, r0 - r1, i0 - i1, twice);
            TURNED(c, r2 + r3, i2 + i3, once);
            TURNED(d, r2 - r3, i2 - i3, thrice);
        }
    }
}

HOT static void transform(bin *x, int64_t size, const float *w)
{
    int64_t n = size;
    if (size > CACHED_BINS) {
        butterflies(x, size / 4, w);
        for (int k = 0; k < 4; k++)
            transform(x + k * size / 4, size / 4, w + 6 * (size / 4));
        return;
    }
    for (; n >= 4; w += 6 * (n / 4), n /= 4)
        for (int64_t at = 0; at < size; at += n)
            butterflies(x + at, n / 4, w);
    for (bin *a = x; n == 2 && a < x + size; a += 2)
        EACH_PART {
            lane re = a[1].re.part[l], im = a[1].im.part[l];
            a[1].re.part[l] = a->re.part[l] - re, a[1].im.part[l] = a->im.part[l] - im;
            a->re.part[l] += re, a->im.part[l] += im;
        }
}

HOT void air_unpack(const uint8_t *bytes, int64_t count, int is_signed, float *out)
{
    const uint8_t sign = is_signed ? 0x80 : 0;
    const float zero = is_signed ? 128.0f : 127.5f;
    for (int64_t i = 0; i < count; i++)
        out[i] = ((float)(bytes[i] ^ sign) - zero) * (1.0f / 128);
}

HOT void air_spectra(const air_plan *plan, const float *samples, int64_t hop, float *spectra)
{
    bin *x = (bin *)spectra;
    for (int64_t n = 0; n < plan->size; n++)
        for (int block = 0; block < LANES; block++) {
            x[n].re.at[block] = samples[2 * (block * hop + n)];
            x[n].im.at[block] = samples[2 * (block * hop + n) + 1];
        }
    transform(x, plan->size, plan->twiddles);
}

INLINE const bin *bin_at(const air_plan *plan, const float *spectra, int64_t k)
{
    return (const bin *)spectra + plan->order[(uint64_t)k & (uint64_t)(plan->size - 1)];
}

HOT void air_density(const air_plan *plan, const float *spectra, int64_t cell_bins, double *cells)
{
    int64_t k = -plan->size / 2;
    const bin *below = bin_at(plan, spectra, k - 1), *here = bin_at(plan, spectra, k);
    for (int64_t cell = 0; cell < plan->size / cell_bins; cell++) {
        eight sums = {.at = {0}};
        for (int64_t i = 0; i < cell_bins; i++) {
            const bin *above = bin_at(plan, spectra, ++k);
            PREFETCH(bin_at(plan, spectra, k + AHEAD));
            EACH_PART {
                lane re = here->re.part[l] - 0.5f * (below->re.part[l] + above->re.part[l]);
                lane im = here->im.part[l] - 0.5f * (below->im.part[l] + above->im.part[l]);
                sums.part[l] += re * re + im * im;
            }
            below = here, here = above;
        }
        cells[cell] += total(&sums);
    }
}

HOT void air_channel(const air_plan *wide, const float *spectra, int64_t centre, const float *gains,
                     int64_t reach, double turn, double turn_a_block, const air_plan *narrow,
                     int64_t keep, float *scratch, float *samples, float *power)
{
    bin *x = (bin *)scratch, mixer;
    for (int block = 0; block < LANES; block++) {
        const double angle = TAU * fmod(turn + block * turn_a_block, 1);
        mixer.re.at[block] = (float)(cos(angle) / (double)wide->size);
        mixer.im.at[block] = (float)(sin(angle) / (double)wide->size);
    }
    memset(x, 0, (size_t)narrow->size * sizeof *x);
    for (int64_t k = -reach; k <= reach; k++) {
        if (centre + k < -wide->size / 2 || centre + k >= wide->size / 2)
            continue;
        /* With the bins reversed, the forward transform is the inverse. */
        const bin *from = bin_at(wide, spectra, centre + k);
        PREFETCH(bin_at(wide, spectra, centre + k + AHEAD));
        bin *to = x + ((uint64_t)-k & (uint64_t)(narrow->size - 1));
        EACH_PART {
            lane re = from->re.part[l] * gains[k + reach], im = from->im.part[l] * gains[k + reach];
            to->re.part[l] = re * mixer.re.part[l] - im * mixer.im.part[l];
            to->im.part[l] = re * mixer.im.part[l] + im * mixer.re.part[l];
        }
    }
    transform(x, narrow->size, narrow->twiddles);
    for (int64_t n = 0; n < keep; n++) {
        const bin *from = x + narrow->order[(narrow->size - keep) / 2 + n];
        eight squared;
        EACH_PART squared.part[l] =
            from->re.part[l] * from->re.part[l] + from->im.part[l] * from->im.part[l];
        for (int block = 0; block < LANES; block++)
            power[block * keep + n] = squared.at[block];
        for (int block = 0; samples && block < LANES; block++) {
            samples[2 * (block * keep + n)] = from->re.at[block];
            samples[2 * (block * keep + n) + 1] = from->im.at[block];
        }
    }
}

INLINE float within_reason(float power, float least)
{
    return power > 1 / SILENCE ? 1 / SILENCE : power > least ? power : least;
}

HOT double air_levels(const float *power, const int64_t *starts, int64_t count,
                      const air_filters *filters, int16_t *steps, float *plain_db)
{
    const int64_t inset = (filters->smooth_length - filters->plain_length) / 2;
    double sum = 0;
    for (int64_t i = 0; i < count; i++) {
        eight sums;
        dot(power + starts[i] + inset, filters->plain, filters->plain_length, &sums);
        const float plain = within_reason(total(&sums), SILENCE);
        dot(power + starts[i], filters->smooth, filters->smooth_length, &sums);
        /* The smooth filter's negative lobes can take a very deep fade below zero. */
        const float smooth = within_reason(total(&sums), 0.1f * plain);
        steps[i] = (int16_t)lrintf(434.29448f * logf(smooth));
        plain_db[i] = 4.3429448f * logf(plain);
        sum += plain;
    }
    return sum;
}
