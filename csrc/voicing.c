#include "voicing.h"

#include <string.h>

#include "scalar.h"

#define LOWEST_PITCH_HZ 75.0f
#define HIGHEST_PITCH_HZ 420.0f
#define FIRST_BIN 3
#define LOW_BINS 32                        /* up to about 1 kHz */
static const float EXCESS_MARGIN = 0.939f; /* times the background */
static const float RIPPLE_NOISE = 1.7f;
static const float COMB_TAPER = 2.2f;
static const float FIT_KEPT = 0.25f; /* from hop to hop, so that a steady pitch adds up */
static const float PEAK_FALL = 0.085f;
static const float SUSTAIN_NOISE = 1.3f;
static const float SUSTAIN_GAIN = 0.42f;
static const float HIGH_WEIGHT = 1.5f;
static const float CHANCE_FIT = 1.2f; /* what noise reaches */
static const float SURE_FIT = 1.08f;  /* this much more is surely a voice */

void voicing_init(voicing *self, float bin_hz) {
    for (int pitch = 0; pitch < PITCHES; pitch++) {
        float pitch_hz = LOWEST_PITCH_HZ *
                         powf(HIGHEST_PITCH_HZ / LOWEST_PITCH_HZ, (float)pitch / (PITCHES - 1));
        float teeth[VOICE_BINS], squares = 0.0f;
        for (int bin = 0; bin < VOICE_BINS; bin++) {
            float harmonic = (float)bin * bin_hz / pitch_hz;
            float taper = smaller(COMB_TAPER * (1.0f - (float)bin / VOICE_BINS), 1.0f);
            teeth[bin] =
                harmonic < 0.5f || bin < FIRST_BIN ? 0.0f : cosf(TURN_RAD * harmonic) * taper;
            squares += square(teeth[bin]);
        }
        for (int bin = 0; bin < VOICE_BINS; bin++)
            self->comb[pitch / LANES][bin][pitch % LANES] = teeth[bin] / sqrtf(squares);
    }
}

static v4 excess_power(const onsets *heard, int at) {
    return v4_positive(heard->power[at] - EXCESS_MARGIN * heard->background[at]) + 1e-20f;
}

static v4 mean_of_seven(const v4 *centre) {
    v4 sum = {0}, shifted;
    for (int by = -3; by <= 3; by++) {
        memcpy(&shifted, (const float *)centre + by, sizeof shifted);
        sum += shifted;
    }
    return sum * (1.0f / 7.0f);
}

/* The peaks and valleys of what rises above the background, with the formants divided out. A steady
 * hum is part of the background, so its harmonics do not count. */
static void find_ripple(const onsets *heard, v4 ripple[VOICE_BINS / LANES]) {
    v4 excess[VOICE_BINS / LANES + 2] = {0}, whole[VOICE_BINS / LANES + 2] = {0};
    for (int at = 0; at <= VOICE_BINS / LANES; at++) {
        v4 power = excess_power(heard, at),
           with_noise = power + RIPPLE_NOISE * heard->background[at];
        excess[at + 1] = power * v4_rsqrt(power);
        whole[at + 1] = with_noise * v4_rsqrt(with_noise);
    }
    excess[1][0] = excess[1][1] = whole[1][0] = whole[1][1] = 0.0f; /* DC and rumble */
    for (int at = 1; at <= VOICE_BINS / LANES; at++)
        ripple[at - 1] = (excess[at] - mean_of_seven(&excess[at])) / mean_of_seven(&whole[at]);
}

static float best_fit(voicing *self, const float *ripple) {
    v4 fit[PITCHES / LANES] = {0}, best = {0};
    for (int bin = FIRST_BIN; bin < VOICE_BINS; bin++)
        for (int k = 0; k < PITCHES / LANES; k++)
            fit[k] += self->comb[k][bin] * ripple[bin];
    for (int k = 0; k < PITCHES / LANES; k++) {
        self->fit[k] = FIT_KEPT * self->fit[k] + (1.0f - FIT_KEPT) * v4_positive(fit[k]) + 1e-9f;
        best = v4_max(best, self->fit[k]);
    }
    return larger(larger(best[0], best[1]), larger(best[2], best[3]));
}

void voicing_update(voicing *self, const onsets *heard) {
    v4 low = {0}, high = {0}, noise = {0}, ripple[VOICE_BINS / LANES];
    for (int at = 1; at < LOW_BINS / LANES; at++) {
        low += excess_power(heard, at);
        noise += heard->background[at];
    }
    for (int at = LOW_BINS / LANES; at < heard->bin_count / LANES; at++)
        high += excess_power(heard, at);
    float power = v4_sum(low), least = power;
    for (int k = SUSTAIN_HOPS - 1; k > 0; k--) {
        self->low_power[k] = self->low_power[k - 1];
        least = smaller(least, self->low_power[k]);
    }
    self->low_power[0] = power;
    self->low_peak = larger(self->low_peak * (1.0f - PEAK_FALL), power);
    float sustained = least / (self->low_peak + SUSTAIN_NOISE * v4_sum(noise));

    find_ripple(heard, ripple);
    float fit = best_fit(self, (const float *)ripple) + SUSTAIN_GAIN * sustained;
    self->voiced = clamp((fit - CHANCE_FIT) / SURE_FIT, 0.0f, 1.0f);
    self->voiced *= power / (power + HIGH_WEIGHT * v4_sum(high)) * (power / self->low_peak);
}
