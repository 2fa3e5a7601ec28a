/* fwkf and wkf. Three wrapped Kalman filters follow each talker, for standing, walking steadily and
 * darting about, mixed by how well each predicts (an interacting multiple model). One alone either
 * jitters on a seated talker or loses one who turns. */
#include "filter.h"
#include "wkf.h"

enum { STANDING, WALKING, DARTING, GAITS };

static const float AZIMUTH_DRIFT = 0.00003f; /* rad^2 a second */
static const float WALKING_DRIFT = 0.01f;    /* (rad/s)^2 a second */
static const float DARTING_DRIFT = 1.6f;
static const float DART_S = 0.6f;       /* how long a dart keeps its rate */
static const float WALKING_RATE = 0.3f; /* rad/s, on setting off */
static const float FIRST_WALKING = 0.12f;
static const float FIRST_DARTING = 0.03f;
/* Changes of gait, a second. */
static const float STARTS_PER_S = 0.04f;
static const float STOPS_PER_S = 0.05f;
static const float DARTS_PER_S = 0.07f;
static const float CALMS_PER_S = 0.2f;
static const float SILENT_CALMS_PER_S = 3.0f;
static const float SILENT_STOPS_PER_S = 0.8f;

typedef struct {
    wkf by_gait[GAITS];
    float chance[GAITS];
} kalman;

/* Weights need not sum to 1; `total` gets their sum. */
static wkf mix(const wkf *filters, const float *weights, float *total) {
    wkf mixed = filters[0];
    *total = weights[0];
    for (int gait = 1; gait < GAITS; gait++) {
        *total += weights[gait];
        mixed = wkf_blend(&mixed, &filters[gait], weights[gait] / (*total + 1e-30f));
    }
    return mixed;
}

static belief believed(const kalman *self) {
    float total;
    wkf all = mix(self->by_gait, self->chance, &total);
    return (belief){all.azimuth_rad, all.azimuth_var, all.rate_rad_s, NAN};
}

static belief start(void *state, const vote *first, const filter_input *input) {
    (void)input;
    kalman *self = state;
    wkf still = {.azimuth_rad = first->azimuth_rad, .azimuth_var = first->variance}, moving = still;
    moving.rate_var = square(WALKING_RATE);
    *self = (kalman){{still, moving, moving},
                     {1.0f - FIRST_WALKING - FIRST_DARTING, FIRST_WALKING, FIRST_DARTING}};
    return believed(self);
}

static belief predict(void *state, float dt_s, bool coasting, const filter_input *input) {
    (void)input;
    kalman *self = state, before = *self;
    float starts = smaller(dt_s * STARTS_PER_S, 0.3f), darts = smaller(dt_s * DARTS_PER_S, 0.3f);
    float stops = smaller(dt_s * (coasting ? SILENT_STOPS_PER_S : STOPS_PER_S), 0.5f);
    float calms = smaller(dt_s * (coasting ? SILENT_CALMS_PER_S : CALMS_PER_S), 0.4f);
    const float into_from[GAITS][GAITS] = {{1.0f - starts - darts, stops, calms},
                                           {starts, 1.0f - stops - darts, calms},
                                           {darts, darts, 1.0f - 2.0f * calms}};
    const float rate_kept[GAITS] = {0.0f, 1.0f, DART_S / (DART_S + dt_s)};
    const float drift[GAITS] = {0.0f, WALKING_DRIFT, DARTING_DRIFT};
    before.by_gait[STANDING].rate_var = square(WALKING_RATE);
    for (int gait = 0; gait < GAITS; gait++) {
        float weights[GAITS];
        for (int from = 0; from < GAITS; from++)
            weights[from] = into_from[gait][from] * before.chance[from];
        self->by_gait[gait] = mix(before.by_gait, weights, &self->chance[gait]);
        wkf_predict(&self->by_gait[gait], dt_s, rate_kept[gait], AZIMUTH_DRIFT * dt_s,
                    drift[gait] * dt_s);
    }
    return believed(self);
}

static belief correct(void *state, const vote *heard, float trust, const filter_input *input) {
    (void)input;
    kalman *self = state;
    float total = 0.0f;
    for (int gait = 0; gait < GAITS; gait++) {
        self->chance[gait] *=
            wkf_correct(&self->by_gait[gait], heard->azimuth_rad, heard->variance / trust);
        total += self->chance[gait];
    }
    for (int gait = 0; gait < GAITS; gait++)
        self->chance[gait] = larger(self->chance[gait] / total, 1e-6f);
    return believed(self);
}

static void turn(void *state, float by_rad) {
    kalman *self = state;
    for (wkf *filter = self->by_gait; filter < self->by_gait + GAITS; filter++)
        filter->azimuth_rad = wrap_rad(filter->azimuth_rad + by_rad);
}

filter_kind kalman_filter(void) {
    return (filter_kind){sizeof(kalman), start, predict, correct, turn};
}
