/* The counting kernel: crossings, time below and readings below, window by window. */
#ifndef TF_COUNT_KERNEL_H
#define TF_COUNT_KERNEL_H

#include <stdint.h>

enum { TF_RMS, TF_MEAN, TF_MEDIAN };
enum { TF_PORTABLE, TF_AVX2, TF_AVX512 };
enum { TF_BELOW, TF_CROSSINGS, TF_TIME_BELOW, TF_PAPER_AFD, TF_TABLES };

/* Table rows are padded to whole vectors. */
#define TF_PADDING 8
/* A count and a sum of turns share one double, which stays exact up to this many readings. */
#define TF_MAX_WINDOW_READINGS ((1 << 25) - 1)

typedef struct {
    const double *level_db;   /* gives each window's reference */
    const double *counted_db; /* is held against the levels; differs under hysteresis */
    const double *time_s;
    int64_t readings;
    const int64_t *first, *stop; /* each window's readings; neither ever decreases */
    const int64_t *row;          /* the row of `tables` that each window adds to */
    int64_t windows;
    const double *levels_db; /* increasing */
    int32_t levels;
    int normalize;
    double *tables; /* [row][TF_TABLES][stride] */
    int64_t stride;
    double *reference_db; /* out: one a window */
} tf_job;

/* The widest path that this processor and its operating system can run. */
int tf_best_path(void);

/* For levels within 1,000 dB of 0, or NaN. */
void tf_to_power(const double *level_db, int64_t n, double *power, int path);

/* Returns 0, or -1 if memory ran out. Every path gives the same bits. */
int tf_count(const tf_job *job, int path);

#endif
