/* The channelizer's loops. Complex numbers are pairs of floats. */
#ifndef AIR_BAND_H
#define AIR_BAND_H

#include <stdint.h>

/* A Fourier transform of a power of two. Its bin k is left at `order[k]`. */
typedef struct {
    int64_t size;
    const float *twiddles; /* w^j, w^2j, w^3j for j < n/4, for n = size, size/4, ... */
    const int32_t *order;
} air_plan;

/* 8-bit values, scaled so that full scale is 1. */
void air_unpack(const uint8_t *bytes, int64_t count, int is_signed, float *out);

/* Transforms eight blocks that start `hop` samples apart. `spectra` has 16 floats a bin. */
void air_spectra(const air_plan *plan, const float *samples, int64_t hop, float *spectra);

/* Adds the blocks' power under a Hann window to `cells`, lowest frequency first. */
void air_density(const air_plan *plan, const float *spectra, int64_t cell_bins, double *cells);

/* Weighs the bins about `centre` by `gains`, turns block b by `turn` + b `turn_a_block` circles,
 * and transforms back at the size of `narrow`. Each block gives its middle `keep` samples. */
void air_channel(const air_plan *wide, const float *spectra, int64_t centre, const float *gains,
                 int64_t reach, double turn, double turn_a_block, const air_plan *narrow,
                 int64_t keep, float *scratch, float *samples, float *power);

/* Two filters for power, with a common middle. Each length is a multiple of 16. */
typedef struct {
    const float *smooth, *plain;
    int64_t smooth_length, plain_length;
} air_filters;

/* A reading from each start: smooth, in hundredths of a dB, and plain, in dB. Gives the sum of the
 * plain readings' power. */
double air_levels(const float *power, const int64_t *starts, int64_t count,
                  const air_filters *filters, int16_t *steps, float *plain_db);

#endif
