/* Time, ids and bearings through gaps, turns, mountings and ignored sectors. */
#include <math.h>

#include "rig.h"

#define RATE_HZ 8000
#define YEAR_FRAMES (365ull * 24 * 3600 * RATE_HZ)

static doa_config ring(int tracker) {
    doa_config config = array_of(RING, 4, 0.09f);
    config.rate_hz = RATE_HZ;
    config.tracker = tracker;
    return config;
}

static void a_short_gap_keeps_the_id_and_years_do_not(int tracker) {
    doa_config config = ring(tracker);
    rig r = rig_with_talker(&config, 140.0f, 10.0f);
    rig_listen(&r, 0.75f);
    const uint64_t gaps[] = {0, 1, 2 * RATE_HZ + 77, YEAR_FRAMES + 1, 100 * YEAR_FRAMES + 3};
    uint64_t skipped = 0;
    for (int k = 0; k < COUNT(gaps); k++) {
        describe_case("tracker %d, a gap of %g frames", tracker, (double)gaps[k]);
        int64_t id = r.last.primary;
        doa_skip(r.core, gaps[k]);
        skipped += gaps[k];
        rig_listen(&r, 0.75f);
        CHECK(rig_points_at(&r, 140.0f, 3.0f) && r.last.source_count == 1);
        CHECK(gaps[k] < YEAR_FRAMES ? r.last.primary == id : r.last.primary > id);
        /* Even after a century, `t` is right to the frame. */
        double step_frames = (double)doa_step_frames(r.core), before_s = r.last.t_s;
        double late_frames = (double)(skipped + r.room.frame) - before_s * RATE_HZ;
        CHECK(late_frames > -0.1 && late_frames < step_frames);
        rig_listen(&r, ((float)step_frames + 0.5f) / RATE_HZ);
        CHECK(fabs((r.last.t_s - before_s) * RATE_HZ - step_frames) < 0.1);
    }
    rig_close(&r);
}

static void a_gap_ends_activity_and_time_never_runs_back(void) {
    describe_case("the longest gaps");
    doa_config config = ring(DOA_FWKF);
    rig r = rig_with_talker(&config, 140.0f, 10.0f);
    rig_listen(&r, 0.75f);
    r.room.talkers[0].level = 0.0f;
    doa_skip(r.core, 3 * RATE_HZ);
    rig_listen(&r, 0.04f);
    CHECK(r.last.source_count == 1 && rig_active_sources(&r) == 0);
    for (int k = 0; k < 3; k++) {
        double before_s = r.last.t_s;
        doa_skip(r.core, UINT64_MAX - RATE_HZ);
        rig_listen(&r, 0.1f);
        CHECK(r.last.t_s >= before_s);
    }
    rig_close(&r);
}

static void a_turn_keeps_the_track_on_its_talker(int tracker) {
    doa_config config = ring(tracker);
    rig r = rig_with_talker(&config, 30.0f, 10.0f);
    rig_listen(&r, 0.75f);
    int64_t id = r.last.primary;
    const float yaws_deg[] = {90.0f, -400.0f, NAN, INFINITY};
    for (int k = 0; k < COUNT(yaws_deg); k++) {
        describe_case("tracker %d, a turn of %g", tracker, (double)yaws_deg[k]);
        doa_turn(r.core, yaws_deg[k]);
        float azimuth_deg = r.room.talkers[0].azimuth_deg -=
            isfinite(yaws_deg[k]) ? yaws_deg[k] : 0;
        rig_listen(&r, 0.04f);
        CHECK(rig_points_at(&r, azimuth_deg, 4.0f));
        rig_listen(&r, 0.46f);
        CHECK(rig_points_at(&r, azimuth_deg, 3.0f));
        CHECK(r.last.primary == id && r.last.source_count == 1);
    }
    rig_close(&r);
}

static void a_walker_crosses_zero_under_one_id(int tracker) {
    describe_case("tracker %d, walking", tracker);
    doa_config config = ring(tracker);
    rig r = rig_with_talker(&config, 330.0f, 10.0f);
    for (int step = 0; step < 60; step++) {
        r.room.talkers[0].azimuth_deg += 1.0f; /* 20 degrees a second */
        rig_listen(&r, 0.05f);
    }
    CHECK(rig_points_at(&r, 30.0f, 5.0f) && r.last.primary == 1);
    CHECK(fabsf(rig_primary(&r).rate_deg_s - 20.0f) < 10.0f);
    rig_close(&r);
}

static void mounting_turns_and_mirrors_the_bearing(int tracker) {
    for (int k = 0; k < 4; k++) {
        doa_config config = array_of(k < 2 ? RING : LINE, 4, 0.12f);
        config.rate_hz = RATE_HZ;
        config.tracker = tracker;
        config.mirrored = k % 2;
        config.rotation_deg = 100.0f - 175.0f * (float)k;
        describe_case("tracker %d, mounting %d", tracker, k);
        rig r = rig_with_talker(&config, 65.0f, 0.0f);
        rig_listen(&r, 0.7f);
        CHECK(rig_points_at(&r, config.rotation_deg + (config.mirrored ? -65.0f : 65.0f), 3.0f));
        rig_close(&r);
    }
}

static void ignored_sectors_hide_what_is_in_them(void) {
    const struct {
        float from_deg, to_deg;
        bool hidden;
    } cases[] = {{0, 30, true},  {350, 20, true},  {-10, 20, true},
                 {0, 360, true}, {20, 350, false}, {90, 120, false}};
    for (int k = 0; k < COUNT(cases); k++) {
        describe_case("from %g to %g", (double)cases[k].from_deg, (double)cases[k].to_deg);
        doa_config config = ring(DOA_FWKF);
        config.rotation_deg = 270.0f; /* sectors are in reported angles: the talker is at 10 */
        config.sector_count = DOA_MAX_SECTORS;
        config.ignore_sector_deg[DOA_MAX_SECTORS - 1][0] = cases[k].from_deg;
        config.ignore_sector_deg[DOA_MAX_SECTORS - 1][1] = cases[k].to_deg;
        rig r = rig_with_talker(&config, 100.0f, 10.0f);
        rig_listen(&r, 0.7f);
        CHECK(cases[k].hidden ? r.active_count == 0 : rig_points_at(&r, 10.0f, 3.0f));
        rig_close(&r);
    }
}

int main(void) {
    const int trackers[] = {DOA_FWKF, DOA_FVMFPF, DOA_VMPF}; /* DOA_WKF is DOA_FWKF's filter */
    for (int k = 0; k < COUNT(trackers); k++) {
        a_short_gap_keeps_the_id_and_years_do_not(trackers[k]);
        a_turn_keeps_the_track_on_its_talker(trackers[k]);
        a_walker_crosses_zero_under_one_id(trackers[k]);
        mounting_turns_and_mirrors_the_bearing(trackers[k]);
    }
    a_gap_ends_activity_and_time_never_runs_back();
    ignored_sectors_hide_what_is_in_them();
    return exit_status();
}
