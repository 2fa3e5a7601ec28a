/* A talker is found on every shape of array, at every rate, by every tracker. */
#include <math.h>

#include "rig.h"

static doa_source finds(const doa_config *config, float azimuth_deg, float elevation_deg) {
    rig r = rig_with_talker(config, azimuth_deg, elevation_deg);
    CHECK(r.active_count == 0);
    rig_listen(&r, 0.7f);
    CHECK(rig_points_at(&r, azimuth_deg, 3.0f));
    CHECK(r.last.source_count == 1);
    CHECK(r.estimate_count >= 19); /* at least 20 a second */
    doa_source found = rig_primary(&r);
    rig_close(&r);
    return found;
}

static void on_any_number_of_microphones(void) {
    const int counts[] = {2, 3, 4, 5, 6, 7, 8, 9, 13, 16};
    const shape shapes[] = {LINE, RING, BALL};
    for (int s = 0; s < COUNT(shapes); s++)
        for (int k = s; k < COUNT(counts); k++) {
            describe_case("shape %d, %d microphones", shapes[s], counts[k]);
            doa_config config = array_of(shapes[s], counts[k], counts[k] > 6 ? 0.15f : 0.08f);
            config.rate_hz = counts[k] > 4 ? 8000 : 16000;
            bool line = shapes[s] == LINE;
            finds(&config, line ? 40.0f + 11.0f * (float)k : 41.0f * (float)k, line ? 0.0f : 15.0f);
        }
}

static void at_any_rate(void) {
    const int rates_hz[] = {8000, 11025, 16000, 21001, 22050, 32000, 44100, 48000, 96000};
    for (int k = 0; k < COUNT(rates_hz); k++) {
        describe_case("%d Hz", rates_hz[k]);
        doa_config config = array_of(RING, 4, 0.08f);
        config.rate_hz = rates_hz[k];
        finds(&config, 359.5f - 37.0f * (float)k, 15.0f);
    }
}

static void on_small_and_wide_arrays(void) {
    const float across_m[] = {0.02f, 0.3f, 0.8f, 1.9f};
    for (int k = 0; k < COUNT(across_m); k++) {
        describe_case("%g m across", (double)across_m[k]);
        doa_config config = array_of(RING, 4, across_m[k]);
        finds(&config, 200.0f, 10.0f);
    }
}

static void by_every_tracker(void) {
    for (int tracker = DOA_FWKF; tracker <= DOA_VMPF; tracker++)
        for (shape kind = LINE; kind <= BALL; kind++) {
            describe_case("tracker %d, shape %d", tracker, kind);
            doa_config config = array_of(kind, 4, 0.09f);
            config.tracker = tracker;
            const float azimuth_deg[] = {[LINE] = 60, [RING] = 0, [WALL] = 350, [BALL] = 180};
            doa_source found = finds(&config, azimuth_deg[kind], 0.0f);
            CHECK(isnan(found.elevation_deg) == (tracker != DOA_FVMFPF || kind == LINE));
        }
}

static void with_its_elevation(void) {
    const struct {
        shape kind;
        float true_deg, reported_deg;
    } cases[] = {{RING, 30, 30}, {RING, 55, 55},   {RING, -40, 40},
                 {BALL, 35, 35}, {BALL, -35, -35}, {WALL, -25, -25}};
    for (int k = 0; k < COUNT(cases); k++) {
        doa_config config = array_of(cases[k].kind, 4, 0.09f);
        config.tracker = DOA_FVMFPF;
        describe_case("shape %d, elevation %g", cases[k].kind, (double)cases[k].true_deg);
        CHECK(fabsf(finds(&config, 25.0f, cases[k].true_deg).elevation_deg -
                    cases[k].reported_deg) < 7.0f);
    }
}

static void a_line_reports_the_front_half(void) {
    describe_case("behind a line");
    doa_config config = array_of(LINE, 4, 0.12f);
    rig r = rig_with_talker(&config, 290.0f, 0.0f);
    rig_listen(&r, 0.7f);
    CHECK(rig_points_at(&r, 70.0f, 3.0f));
    rig_close(&r);
}

static void two_talkers_are_two_sources_where_there_is_room(void) {
    for (int k = 0; k < 5; k++) {
        doa_config config = array_of(RING, 4, 0.09f);
        config.tracker = k % 4;
        config.max_sources = k < 4 ? 4 : 1;
        describe_case("tracker %d, up to %d sources", config.tracker, config.max_sources);
        rig r = rig_with_talker(&config, 40.0f, 10.0f);
        rig_listen(&r, 0.5f);
        r.room.talkers[1] = (talker){1.0f, 250.0f, 10.0f};
        rig_listen(&r, 1.0f);
        bool both = config.tracker != DOA_WKF && config.max_sources > 1;
        CHECK(rig_points_at(&r, 40.0f, 3.0f));
        CHECK(rig_active_sources(&r) == (both ? 2 : 1));
        CHECK(!both || apart_deg(r.last.sources[1].azimuth_deg, 250.0f) < 3.0f);
        rig_close(&r);
    }
}

int main(void) {
    on_any_number_of_microphones();
    at_any_rate();
    on_small_and_wide_arrays();
    by_every_tracker();
    with_its_elevation();
    a_line_reports_the_front_half();
    two_talkers_are_two_sources_where_there_is_room();
    return exit_status();
}
