/* Sequential RANSAC over wrapped lines: phase difference against frequency is a line for each
 * source, wrapped at high frequencies. Fit the best, take its inliers away, repeat. */
#ifndef DOA_RANSAC_H
#define DOA_RANSAC_H

#include "phases.h"

typedef struct {
    vec3 slant, direction;
    float evidence, voice;
    float azimuth_rad;
    float variance; /* of the azimuth, in rad^2 */
    float support;  /* weight of the inliers */
    float total, chance, left, voiced, voiced_total, precision, low, low_total, newest;
} vote;

/* `hints` are slants worth a try besides the random ones. Returns the count, strongest first. */
int ransac_vote(phases *bins, const geometry *array, const vec3 *hints, int hint_count,
                uint64_t *seed, vote votes[DOA_MAX_VOTES]);

/* The unclaimed weight that agrees with a slant. */
float ransac_support(const phases *bins, const geometry *array, vec3 slant);

void ransac_release(phases *bins);
void ransac_claim(phases *bins, const geometry *array, vec3 slant);
#endif
