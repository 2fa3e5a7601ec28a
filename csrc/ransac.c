#include "ransac.h"

static const float HYPOTHESES = 10.0f;
static const float REFINEMENTS = 3.0f;
static const float LEAST_SUPPORT = 0.3f;
static const float LEAST_SHARE = 0.05f;
static const float CLAIM_WIDTH = 1.5f;
static const float SHORTEST_GUESS = 0.7f;
static const float FIT_WIDTH = 1.0f;
static const float FIT_POWER = 1.0f;
static const float CHANCE_MARGIN = 1.0f;
static const float UPRIGHT_SIZE = 0.8f;
static const float UPRIGHT_POWER = 1.0f;
static const float VAR_UPRIGHT = 1.0f;
static const float EVIDENCE_SUPPORT = 1.5f;
static const float EVIDENCE_SHARE = 0.1f;
static const float MOST_EVIDENCE = 3.0f;
static const float VOICE_SUPPORT = 1.0f;
static const float VOICE_SHARE = 0.2f;
static const float VOTE_VARIANCE = 0.005f;
static const float VOTE_FLOOR = 0.0003f;
static const float PRECISION_POWER = 0.8f;
static const float SHARE_POWER = 0.3f;
#define MAX_HYPOTHESES 48

static void expected_leads(const geometry *array, vec3 slant, v4 *lead_s) {
    for (int p = 0; p < array->pair_count; p++)
        lead_s[p] = v4_all(dot(array->pairs[p].lead_s, slant));
}

/* 0 on the line, 1 at the edge of the inliers. Wrapping the error is what lets aliased bins in. */
static inline v4 misfit(const bin_quad *quad, const v4 *lead_s, int pair_count) {
    v4 squares = {0};
    for (int p = 0; p < pair_count; p++) {
        v4 error = v4_wrap_turns(quad->turns[p] - quad->hz * lead_s[p]);
        squares += error * error;
    }
    return squares * quad->sharpness;
}

static inline v4 agreement(v4 misfit) {
    v4 inside = v4_positive(1.0f - misfit);
    return inside * inside;
}

float ransac_support(const phases *bins, const geometry *array, vec3 slant) {
    v4 lead_s[MAX_PAIRS], support = {0};
    expected_leads(array, slant, lead_s);
    for (int q = 0; q < bins->quad_count; q++) {
        const bin_quad *quad = phases_quad(bins, q);
        support += quad->unclaimed * agreement(misfit(quad, lead_s, array->pair_count));
    }
    return v4_sum(support);
}

/* One weighted Gauss-Newton step. */
static vec3 refine(const phases *bins, const geometry *array, vec3 slant, float *precision) {
    v4 lead_s[MAX_PAIRS], pull[MAX_PAIRS], errors[MAX_PAIRS], stiffness = {0}, prec = {0};
    expected_leads(array, slant, lead_s);
    for (int p = 0; p < array->pair_count; p++)
        pull[p] = v4_all(0.0f);
    for (int q = 0; q < bins->quad_count; q++) {
        const bin_quad *quad = phases_quad(bins, q);
        v4 squares = {0};
        for (int p = 0; p < array->pair_count; p++) {
            errors[p] = v4_wrap_turns(quad->turns[p] - quad->hz * lead_s[p]);
            squares += errors[p] * errors[p];
        }
        v4 weight =
            quad->unclaimed * agreement(squares * quad->sharpness / FIT_WIDTH) * quad->hz *
            (FIT_POWER * quad->sharpness + (1.0f - FIT_POWER) * 40.0f / (float)array->pair_count);
        for (int p = 0; p < array->pair_count; p++)
            pull[p] += weight * errors[p];
        stiffness += weight * quad->hz;
        prec += weight * quad->hz;
    }
    float gain = 1.0f / (v4_sum(stiffness) + 1e-6f);
    *precision = v4_sum(prec) * square(array->spacing_s) * (float)array->pair_count;
    for (int p = 0; p < array->pair_count; p++)
        slant = plus(slant, array->pairs[p].fit, gain * v4_sum(pull[p]));
    return slant;
}

/* Draws bins below the aliasing frequency in proportion to their weight, and solves each alone. */
static int sample(const phases *bins, const geometry *array, uint64_t *seed, vec3 *slants,
                  int wanted) {
    v4 chances[MAX_QUADS], all = {0};
    for (int q = 0; q < bins->quad_count; q++) {
        const bin_quad *quad = phases_quad(bins, q);
        chances[q] = v4_keep(quad->hz < array->alias_hz, quad->unclaimed);
        all += chances[q];
    }
    float stride = v4_sum(all) / (float)wanted, until = stride * random_uniform(seed);
    int count = 0;
    for (int k = 0; k < bins->quad_count * LANES && count < wanted; k++) {
        until -= chances[k / LANES][k % LANES];
        if (until >= 0.0f || chances[k / LANES][k % LANES] <= 0.0f)
            continue;
        until += stride;
        const bin_quad *quad = phases_quad(bins, k / LANES);
        vec3 slant = {0};
        for (int p = 0; p < array->short_count; p++)
            slant = plus(slant, array->pairs[p].guess, quad->turns[p][k % LANES]);
        slant = scaled(slant, 1.0f / quad->hz[k % LANES]);
        float size = length(slant) + 1e-9f;
        float shortest = array->rank == 1 ? 0.0f : array->rank == 2 ? SHORTEST_GUESS : 1.0f;
        slants[count++] = scaled(slant, clamp(size, shortest, 1.0f) / size);
    }
    return count;
}

static void claim(phases *bins, const geometry *array, vote *found) {
    v4 lead_s[MAX_PAIRS], support = {0}, left = {0}, voiced = {0}, voiced_total = {0}, low = {0},
                          low_total = {0}, newest = {0};
    expected_leads(array, found->slant, lead_s);
    for (int q = 0; q < bins->quad_count; q++) {
        bin_quad *quad = phases_quad(bins, q);
        v4 off = misfit(quad, lead_s, array->pair_count), a = agreement(off);
        support += quad->unclaimed * a;
        if (q >= bins->hop_quads[0])
            newest += quad->unclaimed * a;
        voiced += v4_keep(quad->unclaimed > 0.0f, quad->voiced * a);
        voiced_total += quad->voiced;
        low += v4_keep(quad->hz < 1250.0f, quad->unclaimed * a);
        low_total += v4_keep(quad->hz < 1250.0f, quad->weight);
        left += quad->unclaimed;
        quad->unclaimed = v4_keep(off > CLAIM_WIDTH, quad->unclaimed);
    }
    found->support = v4_sum(support);
    found->left = v4_sum(left);
    found->voiced = v4_sum(voiced);
    found->voiced_total = v4_sum(voiced_total);
    found->low = v4_sum(low);
    found->low_total = v4_sum(low_total);
    found->newest = v4_sum(newest);
}

int ransac_vote(phases *bins, const geometry *array, const vec3 *hints, int hint_count,
                uint64_t *seed, vote votes[DOA_MAX_VOTES]) {
    v4 weight = {0};
    for (int q = 0; q < bins->quad_count; q++) {
        bin_quad *quad = phases_quad(bins, q);
        quad->unclaimed = quad->weight;
        weight += quad->weight;
    }
    float total = v4_sum(weight), needed = larger(LEAST_SUPPORT, LEAST_SHARE * total);
    int count = 0;
    for (int round = 0; round < DOA_MAX_VOTES && total > needed; round++) {
        vec3 slants[MAX_HYPOTHESES], best = {0};
        int tries = sample(bins, array, seed, slants, (int)HYPOTHESES);
        for (int h = 0; h < hint_count; h++)
            slants[tries++] = hints[h];
        float most = 0.0f;
        for (int h = 0; h < tries; h++) {
            float support = ransac_support(bins, array, slants[h]);
            if (support > most) {
                most = support;
                best = slants[h];
            }
        }
        if (most < 0.5f * needed)
            break;
        vote *found = &votes[count];
        for (int k = 0; k < (int)REFINEMENTS; k++)
            best = refine(bins, array, best, &found->precision);
        found->slant = best;
        found->total = total;
        found->chance = array->rank == 1
                            ? 0.5f * (ransac_support(bins, array, plus(best, unit(best), -0.67f)) +
                                      ransac_support(bins, array,
                                                     plus(best, unit(best),
                                                          length(best) > 0.33f ? -1.33f : 0.67f)))
                            : (ransac_support(bins, array, yawed(best, 0, 1)) +
                               ransac_support(bins, array, yawed(best, 0, -1)) +
                               ransac_support(bins, array, yawed(best, -1, 0))) /
                                  3;
        claim(bins, array, found);
        if (found->support < needed)
            break;
        vec3 direction = geometry_direction(array, best);
        found->azimuth_rad = atan2f(direction.y, direction.x);
        found->direction = direction;
        float net = found->support - CHANCE_MARGIN * found->chance;
        if (net <= 0)
            continue;
        float size = length(best),
              upright =
                  array->rank == 1 ? 1.0f : smaller(1.0f, powf(size / UPRIGHT_SIZE, UPRIGHT_POWER));
        float x = upright * net / (EVIDENCE_SUPPORT + EVIDENCE_SHARE * total);
        found->evidence = x / (1.0f + x / MOST_EVIDENCE);
        found->voice = found->voiced / (VOICE_SUPPORT + VOICE_SHARE * found->voiced_total);
        float lever = array->rank == 1
                          ? larger(1.0f - size * size, 0.03f)
                          : larger(direction.x * direction.x + direction.y * direction.y, 0.01f);
        found->variance =
            (VOTE_VARIANCE * powf(found->precision * 0.1f + 1e-6f, -PRECISION_POWER) *
                 powf(total / found->support, SHARE_POWER) / powf(upright, VAR_UPRIGHT) +
             VOTE_FLOOR) /
            lever;
        found->variance = smaller(found->variance, 1.0f);
        count++;
    }
    return count;
}

void ransac_release(phases *bins) { for (int q = 0; q < bins->quad_count; q++) phases_quad(bins, q)->unclaimed = phases_quad(bins, q)->weight; }
void ransac_claim(phases *bins, const geometry *array, vec3 slant) { vote v = {.slant = slant}; claim(bins, array, &v); }
