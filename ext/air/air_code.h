/* The two system broadcasts of a TETRA downlink. Nothing else can be decoded from here.
 * A soft bit is positive for 0 and negative for 1. */
#ifndef AIR_CODE_H
#define AIR_CODE_H

#include <stdint.h>

#define AIR_SYNC_BITS 120
#define AIR_HALF_SLOT_BITS 216
#define AIR_HYPERFRAME_SLOTS (60 * 18 * 4)

typedef struct {
    int32_t identity; /* MCC, MNC and colour code in 10, 14 and 6 bits: the scrambler's start */
    int32_t slot;     /* within the hyperframe, from 0 */
    int32_t sharing;  /* 0 for a continuous carrier */
} air_sync;

typedef struct {
    int32_t main_carrier_hz, location_area;
} air_sysinfo;

/* Each gives 1 and fills `out` only if the block is that broadcast and its CRC is right.
 * `corrected` is set either way: the bits in which the nearest code word differs. */
int air_read_sync(const float *soft, air_sync *out, int *corrected);
int air_read_sysinfo(const float *soft, int32_t identity, air_sysinfo *out);

#endif
