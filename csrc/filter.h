/* What follows one talker. Every kind of tracker fills in these four steps; birth, death and ids
 * are the same for all, in tracks.c. */
#ifndef DOA_FILTER_H
#define DOA_FILTER_H

#include "votes.h"

/* How talkers move: they stand, or they walk at a rate that drifts. */
static const float STANDING_DRIFT = 0.000013f; /* rad^2 a second */
static const float WALKING_DRIFT = 0.019f;     /* (rad/s)^2 a second */
static const float WALKING_RATE = 0.34f;       /* rad/s, typical */
static const float STARTS_PER_S = 0.091f;
static const float STOPS_PER_S = 0.13f;
static const float FIRST_WALKING = 0.13f;

typedef struct {
    float azimuth_rad, variance, rate_rad_s;
    float elevation_rad; /* NaN if the filter has none */
} belief;

/* The step that a filter may draw on. */
typedef struct {
    const geometry *array;
    phases *bins;
    const vote *votes;
    int vote_count;
    uint64_t *seed;
} filter_input;

typedef struct {
    size_t state_bytes;
    belief (*start)(void *state, const vote *first, const filter_input *input);
    /* `coasting`: the talker has been silent too long for its rate to be trusted. */
    belief (*predict)(void *state, float dt_s, bool coasting, const filter_input *input);
    /* `trust`, above 0 and up to 1, scales the information in the vote. */
    belief (*correct)(void *state, const vote *heard, float trust, const filter_input *input);
    void (*turn)(void *state, float by_rad);
} filter_kind;

filter_kind kalman_filter(void);
filter_kind sphere_filter(void);
filter_kind phase_filter(void);

#endif
