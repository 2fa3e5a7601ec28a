/* fvmfpf: particles on the sphere, weighed by a von Mises-Fisher likelihood round each vote. */
#include "particles.h"

/* A flat array hears elevation only as a shorter slant, and echoes shorten the slant too. So along
 * the slant the likelihood is wider, and the vote is stretched by what echoes usually take off. */
static const float FLAT_SPREAD = 2.0f;
static const float FLAT_VARIANCE = 0.001f;
static const float FLAT_STRETCH = 1.02f;
static const float FLAT_STRETCH_NOISE = 0.5f;

static belief start(void *state, const vote *first, const filter_input *input) {
    return particles_start(state, input->array->rank > 1, first, input);
}

static belief correct(void *state, const vote *heard, float trust, const filter_input *input) {
    particles *cloud = state;
    const geometry *array = input->array;
    vec3 along_azimuth = geometry_slant(array, (vec3){-heard->direction.y, heard->direction.x, 0.0f});
    vec3 side = unit(along_azimuth);
    float variance = heard->variance * larger(dot(along_azimuth, along_azimuth), 0.01f);
    bool flat = array->rank == 2;
    float kappa = trust / variance;
    float kappa_across = flat ? trust / (FLAT_SPREAD * variance + FLAT_VARIANCE) : kappa;
    vec3 centre = array->rank == 3 ? heard->direction
                                   : scaled(heard->slant, flat ? FLAT_STRETCH + FLAT_STRETCH_NOISE * sqrtf(variance) : 1.0f);
    float log_likelihood[PARTICLES];
    for (int k = 0; k < PARTICLES; k++) {
        /* Between unit vectors, -kappa |x - y|^2 / 2 is kappa (x . y - 1). */
        vec3 off = plus(geometry_slant(array, cloud->each[k].at), centre, -1.0f);
        float sideways = square(dot(off, side));
        log_likelihood[k] = -0.5f * (kappa * sideways + kappa_across * (dot(off, off) - sideways));
    }
    return particles_weigh(cloud, log_likelihood, input->seed);
}

filter_kind sphere_filter(void) {
    return (filter_kind){sizeof(particles), start, particles_predict, correct, particles_turn};
}
