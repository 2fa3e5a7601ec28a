/* Picks the best bins of each hop and keeps their phase differences for a few hops. */
#ifndef DOA_PHASES_H
#define DOA_PHASES_H

#include "geometry.h"
#include "onsets.h"

#define HOPS_KEPT 3
#define BINS_PER_HOP 96
#define MAX_QUADS (HOPS_KEPT * BINS_PER_HOP / LANES)

/* Four chosen bins. Spare lanes have no weight. */
typedef struct {
    v4 hz;
    v4 weight;
    v4 sharpness; /* 1 / the sum of squared phase errors at which a bin stops being an inlier */
    v4 voiced;
    v4 unclaimed; /* the weight that RANSAC has not yet given to a vote */
    v4 turns[];   /* by pair */
} bin_quad;

typedef struct {
    int pair_count;
    int quad_count;
    int hop_quads[HOPS_KEPT]; /* oldest first */
    v4 *quads;
    float *worth, *sharpness; /* by bin, for this array */
} phases;

void phases_place(phases *self, arena *memory, int bin_count, int pair_count);

/* Empties the store. Call it again when the geometry changes. */
void phases_init(phases *self, const geometry *array, const spectrum *shape);

void phases_add_hop(phases *self, const geometry *array, const spectrum *heard,
                    const onsets *weights, float voiced);

static inline bin_quad *phases_quad(const phases *self, int index) {
    return (bin_quad *)(self->quads +
                        index * ((int)(sizeof(bin_quad) / sizeof(v4)) + self->pair_count));
}

#endif
