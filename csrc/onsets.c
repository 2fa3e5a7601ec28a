#include "onsets.h"

#include "scalar.h"

/* Rates are per hop of about 16 ms. */
static const float SMOOTHING = 0.25f;
static const float BACKGROUND_FALL = 0.1f;
static const float BACKGROUND_RISE = 0.01f;
static const float BACKGROUND_MARGIN = 4.0f;
static const float ECHO_DECAY = 0.8f;
static const float ECHO_MARGIN = 1.3f;
static const float FLATNESS_LOW = 0.3f;
#define LEARNING_HOPS 4
#define QUIETEST 1e-17f /* keeps silence clear of denormals and of division by zero */

void onsets_place(onsets *self, arena *memory, int bin_count) {
    self->bin_count = bin_count;
    v4 **rows[] = {&self->smooth, &self->background, &self->echo, &self->power, &self->fresh};
    for (size_t row = 0; row < sizeof rows / sizeof *rows; row++)
        *rows[row] = arena_take(memory, bin_count, sizeof(float));
}

void onsets_update(onsets *self, const spectrum *heard, uint32_t live) {
    v4 share[DOA_MAX_MICS / LANES];
    float each = 1.0f / larger((float)__builtin_popcount(live), 1.0f);
    for (int mic = 0; mic < heard->group_count * LANES; mic++)
        share[mic / LANES][mic % LANES] = live >> mic & 1u ? each : 0.0f;
    bool learning = self->hops_seen < LEARNING_HOPS;
    self->hops_seen += learning;

    for (int at = 0; at < self->bin_count / LANES; at++) {
        v4 by_mic[LANES] = {0}, squares[LANES] = {0};
        for (int group = 0; group < heard->group_count; group++) {
            const complex4 *bin = heard->bins + group * heard->bin_count + at * LANES;
            for (int k = 0; k < LANES; k++) {
                v4 p = (bin[k].re * bin[k].re + bin[k].im * bin[k].im) + QUIETEST;
                by_mic[k] += share[group] * p;
                squares[k] += share[group] * p * v4_rsqrt(p);
            }
        }
        v4_transpose(by_mic);
        v4_transpose(squares);
        v4 power = by_mic[0] + by_mic[1] + by_mic[2] + by_mic[3] + QUIETEST;
        v4 amp = squares[0] + squares[1] + squares[2] + squares[3];
        v4 smooth = self->smooth[at], background = self->background[at];
        v4 echo = self->echo[at] * ECHO_DECAY;
        if (learning) {
            smooth += (power - smooth) / (float)self->hops_seen;
            background = smooth;
        } else {
            smooth += SMOOTHING * (power - smooth);
            background +=
                v4_min(BACKGROUND_FALL * (smooth - background), BACKGROUND_RISE * background);
        }
        v4 stale = BACKGROUND_MARGIN * background + ECHO_MARGIN * echo;
        v4 flat = v4_positive(1.0f - (1.0f - amp * amp / power) / FLATNESS_LOW);
        self->fresh[at] = v4_positive(1.0f - stale / power) * flat;
        self->power[at] = power;
        self->smooth[at] = smooth;
        self->background[at] = background;
        self->echo[at] = v4_max(echo, power);
    }
}
