/* Tells voices from clatter by their ladder of harmonics. */
#ifndef DOA_VOICING_H
#define DOA_VOICING_H

#include "onsets.h"

#define VOICE_BINS 64 /* up to about 2 kHz */
#define PITCHES 48

typedef struct {
    v4 comb[VOICE_BINS][PITCHES / LANES];
    /* The results. */
    float strength; /* how well the best pitch fits: 0 to 1 */
    float pitch_hz;
    float low_share;
    float snr, voiced;
} voicing;

void voicing_init(voicing *self, float bin_hz);
void voicing_update(voicing *self, const onsets *heard);

#endif
