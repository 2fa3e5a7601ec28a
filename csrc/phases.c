#include "phases.h"

#include <string.h>

static const float LOWEST_HZ = 150.0f;
/* A bin's "span" is the phase difference that a typical pair sees, in turns. */
static const float FULL_WORTH_SPAN = 0.4f;
static const float WORTH_POWER = 0.7f;
static const float BLURRED_SPAN = 2.0f;
static const float INLIER_TURNS = 0.15f;
static const float INLIER_POWER = 0.6f;
static const float WIDEST_INLIER_TURNS = 0.18f;
static const float FRESH_POWER = 0.0f;
static const float KEPT_BINS = 96.0f;
static const float OLD_WEIGHT = 1.0f;
#define GRADES 32

void phases_place(phases *self, arena *memory, int bin_count, int pair_count) {
    self->quads = arena_take(memory, MAX_QUADS, sizeof(bin_quad) + (size_t)pair_count * sizeof(v4));
    self->worth = arena_take(memory, bin_count, sizeof(float));
    self->sharpness = arena_take(memory, bin_count, sizeof(float));
}

void phases_init(phases *self, const geometry *array, const spectrum *shape) {
    self->pair_count = array->pair_count;
    self->quad_count = 0;
    memset(self->hop_quads, 0, sizeof self->hop_quads);
    for (int bin = 0; bin < shape->bin_count; bin++) {
        float hz = (float)bin * shape->bin_hz, span = hz * array->spacing_s;
        self->worth[bin] = self->sharpness[bin] = 0.0f;
        if (hz < LOWEST_HZ || array->rank == 0)
            continue;
        self->worth[bin] = powf(smaller(span / FULL_WORTH_SPAN, 1.0f), WORTH_POWER) /
                           (1.0f + square(span / BLURRED_SPAN));
        float radius = smaller(INLIER_TURNS * powf(span, INLIER_POWER), WIDEST_INLIER_TURNS);
        self->sharpness[bin] = 1.0f / (square(radius) * (float)array->pair_count);
    }
}

/* The heaviest bins, in order of frequency, found from a histogram rather than by sorting. */
static int choose_bins(const float *weight, int bin_count, int *chosen) {
    int count = 0;
    for (int bin = 0; bin < bin_count; bin++) {
        chosen[count] = bin;
        count += weight[bin] > 0.0f;
    }
    if (count <= (int)KEPT_BINS)
        return count;
    int per_grade[GRADES + 1] = {0}, grade = GRADES, room = (int)KEPT_BINS, kept = 0;
    for (int k = 0; k < count; k++)
        per_grade[(int)(weight[chosen[k]] * GRADES)]++;
    for (; per_grade[grade] < room; grade--)
        room -= per_grade[grade];
    for (int k = 0; k < count; k++) {
        int own = (int)(weight[chosen[k]] * GRADES);
        chosen[kept] = chosen[k];
        kept += (own > grade) | ((own == grade) & (room > 0));
        room -= own == grade;
    }
    return kept;
}

static void drop_oldest_hop(phases *self) {
    const bin_quad *from = phases_quad(self, self->hop_quads[0]);
    const bin_quad *end = phases_quad(self, self->quad_count);
    memmove(self->quads, from, (size_t)((const char *)end - (const char *)from));
    self->quad_count -= self->hop_quads[0];
    memmove(self->hop_quads, self->hop_quads + 1, (HOPS_KEPT - 1) * sizeof(int));
    for (int q = 0; q < self->quad_count; q++)
        phases_quad(self, q)->weight *= OLD_WEIGHT;
}

static void store_differences(bin_quad *quad, const geometry *array, const spectrum *heard,
                              const int bins[LANES]) {
    v4 turns[DOA_MAX_MICS];
    for (int group = 0; group < heard->group_count; group++) {
        v4 *four = turns + group * LANES;
        for (int k = 0; k < LANES; k++) {
            complex4 bin = heard->bins[group * heard->bin_count + bins[k]];
            four[k] = v4_phase_turns(bin.im, bin.re);
        }
        v4_transpose(four);
    }
    for (int p = 0; p < array->pair_count; p++)
        quad->turns[p] =
            v4_wrap_turns(turns[array->pairs[p].first] - turns[array->pairs[p].second]);
}

void phases_add_hop(phases *self, const geometry *array, const spectrum *heard,
                    const onsets *weights, float voiced) {
    v4 weight_quads[MAX_BINS / LANES];
    for (int at = 0; at < heard->bin_count / LANES; at++) {
        v4 f = weights->fresh[at];
        weight_quads[at] = f * (1.0f + FRESH_POWER * (f - 1.0f)) * ((const v4 *)self->worth)[at];
    }
    const float *weight = (const float *)weight_quads;
    int chosen[MAX_BINS + LANES];
    int count = choose_bins(weight, heard->bin_count, chosen);
    memset(chosen + count, 0, LANES * sizeof(int)); /* bin 0 weighs nothing */

    drop_oldest_hop(self);
    self->hop_quads[HOPS_KEPT - 1] = lane_groups(count);
    for (const int *bins = chosen; bins < chosen + count; bins += LANES) {
        bin_quad *quad = phases_quad(self, self->quad_count++);
        for (int k = 0; k < LANES; k++) {
            quad->hz[k] = (float)bins[k] * heard->bin_hz;
            quad->weight[k] = weight[bins[k]];
            quad->sharpness[k] = self->sharpness[bins[k]];
            quad->voiced[k] =
                bins[k] < 40 ? ((const float *)weights->fresh)[bins[k]] * voiced * (bins[k] > 0)
                             : 0.0f;
        }
        store_differences(quad, array, heard, bins);
    }
}
