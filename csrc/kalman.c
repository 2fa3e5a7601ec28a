/* fwkf and wkf. Two wrapped Kalman filters follow each talker, one for standing and one for
 * walking, mixed by how well each predicts (an interacting multiple model). One alone either
 * jitters on a seated talker or lags behind a walking one. */
#include "filter.h"
#include "wkf.h"

static const float COAST_S = 0.909f;

typedef struct {
    wkf standing, walking;
    float walks; /* probability */
} kalman;

static belief believed(const kalman *self) {
    wkf both = wkf_blend(&self->standing, &self->walking, self->walks);
    return (belief){both.azimuth_rad, both.azimuth_var, both.rate_rad_s, NAN};
}

static belief start(void *state, const vote *first, const filter_input *input) {
    (void)input;
    kalman *self = state;
    self->standing = (wkf){.azimuth_rad = first->azimuth_rad, .azimuth_var = first->variance};
    self->walking = self->standing;
    self->walking.rate_var = square(WALKING_RATE);
    self->walks = FIRST_WALKING;
    return believed(self);
}

static belief predict(void *state, float dt_s, bool coasting, const filter_input *input) {
    (void)input;
    kalman *self = state;
    float starts = (1.0f - self->walks) * smaller(STARTS_PER_S * dt_s, 0.5f);
    float stops = self->walks * smaller(dt_s * (coasting ? 1.0f / COAST_S : STOPS_PER_S), 0.5f);
    wkf setting_off = self->standing, walking = self->walking;
    setting_off.rate_var = square(WALKING_RATE);
    self->walks += starts - stops;
    self->walking = wkf_blend(&walking, &setting_off, starts / self->walks);
    self->standing = wkf_blend(&self->standing, &walking, stops / (1.0f - self->walks));
    wkf_predict(&self->standing, dt_s, 0.0f, STANDING_DRIFT * dt_s, 0.0f);
    wkf_predict(&self->walking, dt_s, 1.0f, STANDING_DRIFT * dt_s, WALKING_DRIFT * dt_s);
    return believed(self);
}

static belief correct(void *state, const vote *heard, float trust, const filter_input *input) {
    (void)input;
    kalman *self = state;
    float variance = heard->variance / trust;
    float stands =
        (1.0f - self->walks) * wkf_correct(&self->standing, heard->azimuth_rad, variance);
    float walks = self->walks * wkf_correct(&self->walking, heard->azimuth_rad, variance);
    self->walks = clamp(walks / (stands + walks), 1e-4f, 1.0f - 1e-4f);
    return believed(self);
}

static void turn(void *state, float by_rad) {
    kalman *self = state;
    self->standing.azimuth_rad = wrap_rad(self->standing.azimuth_rad + by_rad);
    self->walking.azimuth_rad = wrap_rad(self->walking.azimuth_rad + by_rad);
}

filter_kind kalman_filter(void) {
    return (filter_kind){sizeof(kalman), start, predict, correct, turn};
}
