#include "voicing.h"

#include "scalar.h"

static const float LOWEST_PITCH_HZ = 80.0f;
static const float HIGHEST_PITCH_HZ = 400.0f;
static const float UNSTEADY = 0.5f;
static const float LEAST_FIT = 0.8f;
static const float FULL_FIT = 1.0f;
static const float LOW_SHARE = 0.2f;
static const float VOICE_MARGIN = 2.0f;
static const float VOICE_TOP_HZ = 1400.0f;

static float pitch_hz(int index) {
    return LOWEST_PITCH_HZ * powf(HIGHEST_PITCH_HZ / LOWEST_PITCH_HZ, (float)index / (PITCHES - 1));
}

void voicing_init(voicing *self, float bin_hz) {
    for (int pitch = 0; pitch < PITCHES; pitch++) {
        float teeth[VOICE_BINS], squares = 0.0f;
        for (int bin = 0; bin < VOICE_BINS; bin++) {
            float hz = (float)bin * bin_hz, order = hz / pitch_hz(pitch);
            float taper = clamp(1.5f * (1.0f - hz / VOICE_TOP_HZ), 0.0f, 1.0f);
            teeth[bin] = order < 0.5f ? 0.0f : cosf(TURN_RAD * order) * taper;
            squares += square(teeth[bin]);
        }
        for (int bin = 0; bin < VOICE_BINS; bin++)
            self->comb[bin][pitch / LANES][pitch % LANES] = teeth[bin] / sqrtf(squares);
    }
}

void voicing_update(voicing *self, const onsets *heard) {
    float size[VOICE_BINS + 4] __attribute__((aligned(16)));
    v4 low = {0}, all = {0}, noise = {0};
    for (int at = 0; at < VOICE_BINS / LANES + 1; at++) {
        v4 p = heard->power[at] + VOICE_MARGIN * heard->background[at];
        ((v4 *)size)[at] = p * v4_rsqrt(p);
    }
    for (int at = 1; at < heard->bin_count / LANES; at++) {
        v4 excess = v4_positive(heard->power[at] - VOICE_MARGIN * heard->background[at]);
        all += excess;
        if (at < 8) {
            low += excess;
            noise += heard->background[at];
        }
    }
    self->low_share = v4_sum(low) / (v4_sum(all) + 1e-20f);
    self->snr = v4_sum(low) / v4_sum(noise);
    v4 fit[PITCHES / LANES] = {0};
    for (int bin = 3; bin < VOICE_BINS; bin++) {
        float around = size[bin - 3] + size[bin - 2] + size[bin - 1] + size[bin] + size[bin + 1] +
                       size[bin + 2] + size[bin + 3];
        float ripple = 7.0f * size[bin] / around - 1.0f;
        for (int k = 0; k < PITCHES / LANES; k++)
            fit[k] += self->comb[bin][k] * ripple;
    }
    int best = 0;
    const float *fits = (const float *)fit;
    for (int pitch = 1; pitch < PITCHES; pitch++)
        best = fits[pitch] > fits[best] ? pitch : best;
    self->strength = fits[best];
    float steady = fabsf(self->pitch_hz - (float)best) <= 2 ? 1.0f : UNSTEADY;
    self->voiced = clamp((self->strength - LEAST_FIT) / FULL_FIT, 0, 1) * steady * self->low_share /
                   (self->low_share + LOW_SHARE);
    self->pitch_hz = (float)best;
}
