#include "votes.h"

static const float DRAWS = 8.0f;
static const float LEAST_SUPPORT = 0.17f;
static const float LEAST_SHARE = 0.048f; /* of the step's weight */
/* Evidence is support over a constant plus a share of the step's weight, so it stops growing with
 * loudness. Diffuse sound has no delays and looks like a source overhead, so short slants lose. */
static const float EVIDENCE_SUPPORT = 0.69f;
static const float EVIDENCE_SHARE = 0.28f;
static const float MOST_EVIDENCE = 2.3f;
static const float VOICE_SUPPORT = 1.2f;
static const float MOST_VOICE = 0.16f;
static const float VOICE_SHARE = 0.19f;
static const float VOICE_CHANCE_GAIN = 0.44f;
/* The variance of a slant falls more slowly than its inliers add up, since they share echoes. */
static const float UNIT_VARIANCE = 0.063f;
static const float PRECISION_POWER = 1.3f;
static const float LEAST_VARIANCE = 0.000081f;

static vote appraise(const line_fit *line, const phases *bins, const geometry *array) {
    vote v = {.slant = line->slant, .support = line->support};
    v.direction = geometry_direction(array, line->slant);
    v.azimuth_rad = atan2f(v.direction.y, v.direction.x);

    float chance = bins->chance_weight / bins->weight;
    float excess = larger(line->support - bins->chance_weight, 0.0f);
    float solid = geometry_faces_talkers(array) ? 1.0f : smaller(length(line->slant), 1.0f);
    float raw = solid * excess / (EVIDENCE_SUPPORT + EVIDENCE_SHARE * bins->weight);
    v.evidence = raw / (1.0f + raw / MOST_EVIDENCE);
    v.voice = (line->voiced - VOICE_CHANCE_GAIN * chance * bins->voiced) /
              (VOICE_SUPPORT + VOICE_SHARE * bins->voiced);

    v.voice = smaller(v.voice, MOST_VOICE);
    /* Overhead, or off the end of a line, a small step of the slant is a large one of azimuth. */
    vec3 per_rad = geometry_slant(array, (vec3){-v.direction.y, v.direction.x, 0.0f});
    float variance =
        UNIT_VARIANCE * powf(line->precision + 1e-3f, -PRECISION_POWER) + LEAST_VARIANCE;
    v.variance = smaller(variance / larger(dot(per_rad, per_rad), 0.03f), 1.0f);
    return v;
}

int votes_cast(phases *bins, const geometry *array, const vec3 *hints, int hint_count,
               uint64_t *seed, vote votes[DOA_MAX_VOTES]) {
    float needed = larger(LEAST_SUPPORT, LEAST_SHARE * bins->weight), left = bins->weight;
    int count = 0;
    vec3 slant;
    ransac_release(bins);
    while (count < DOA_MAX_VOTES && left > needed &&
           ransac_search(bins, array, (int)DRAWS, hints, hint_count, 0.5f * needed, seed, &slant)) {
        line_fit line = ransac_claim(bins, array, slant);
        votes[count] = appraise(&line, bins, array);
        if (line.support < needed || votes[count].evidence <= 0.0f)
            break;
        left -= line.support;
        count++;
    }
    return count;
}
