/* One carrier's samples in, a record of each of its slots out. */
#ifndef AIR_RECEIVE_H
#define AIR_RECEIVE_H

#include <stdint.h>

#define AIR_SLOT_SYMBOLS 255
#define AIR_TICK 128        /* samples taken at a time */
#define AIR_PHASES 32       /* of the matched filter, within a sample */
#define AIR_MOST_TAPS 80
#define AIR_HELD_SAMPLES 8192
#define AIR_HELD_SYMBOLS 2048

enum { AIR_MISSED, AIR_NORMAL, AIR_SYNC };
enum { AIR_UNTOLD, AIR_ECHO, AIR_INTERFERENCE };

typedef struct {
    float re, im;
} air_pair;

/* Doubles throughout, so that Python takes it as a row. tetrafade.air._slots explains each. */
typedef struct {
    double sample, symbol, kind, score, jumped, mirrored, due, dropped, turn, power, noise;
    double sinr, bit_errors, identity, slot, sharing, main_carrier_hz, location_area, cause;
} air_slot;

/* Starts as zeros, but for the first three. */
typedef struct {
    double per_symbol;   /* samples: 2.4 to 5 */
    const float *filter; /* [AIR_PHASES][taps][2]: each tap twice, for I and for Q */
    int taps;            /* a multiple of 8 */

    air_pair samples[AIR_HELD_SAMPLES], line[2];
    float clock[3][AIR_TICK]; /* the symbol rate's cosine and sine, and ones */
    int64_t first_sample;
    int held_samples;
    double next_symbol; /* in samples */

    air_pair symbols[AIR_HELD_SYMBOLS], turns[AIR_HELD_SYMBOLS]; /* turns have unit size */
    double times[AIR_HELD_SYMBOLS];
    int64_t first_symbol;
    int held_symbols;

    int at; /* the symbol where the next slot is expected, or where the search goes on */
    int locked, mirrored, named;
    int sysinfo_wait; /* slots until it is worth reading again */
    int32_t identity, slot;
    air_pair tune;    /* the tuning error's turn, smoothed over the last bursts */
    float last_power; /* at the end of the slot before, if that was heard */
} air_receiver;

/* Takes AIR_TICK samples, and adds the symbols that they complete. */
void air_demodulate(air_receiver *r, const air_pair *samples);

/* Gives 1 and fills `out` if the symbols held complete a slot. */
int air_next_slot(air_receiver *r, air_slot *out);

#endif
