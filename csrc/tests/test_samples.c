/* How the audio arrives changes nothing, and no sample does lasting harm. */
#include <fenv.h>
#include <math.h>
#include <stdlib.h>

#include "rig.h"

static void all_formats_and_channel_layouts_agree_exactly(void) {
    uint64_t first_digest = 0;
    for (int format = DOA_S16_LE; format <= DOA_FLOAT_LE; format++) {
        describe_case("format %d", format);
        doa_config config = array_of(RING, 4, 0.08f);
        config.format = format;
        config.channel_count = 4 + format;
        for (int mic = 0; mic < 4; mic++)
            config.mic_channel[mic] = format % 2 ? config.channel_count - 1 - mic : mic;
        rig r = rig_with_talker(&config, 123.0f, 10.0f);
        rig_listen(&r, 0.5f);
        first_digest = format == DOA_S16_LE ? r.digest : first_digest;
        CHECK(r.active_count > 0 && r.digest == first_digest);
        rig_close(&r);
    }
}

/* `most_frames` of 0 gives all the audio at once; otherwise each call has a random length. */
static uint64_t digest_when_cut(const doa_config *config, const unsigned char *pcm, size_t frames,
                                size_t most_frames, size_t capacity) {
    describe_case("tracker %d, %zu frames, capacity %zu", config->tracker, most_frames, capacity);
    rig r = rig_open_at(config, 0);
    uint32_t seed = 7;
    for (size_t at = 0, piece; at < frames; at += piece) {
        piece = most_frames ? 1 + next_random(&seed) % most_frames : frames;
        piece = piece < frames - at ? piece : frames - at;
        rig_feed(&r, pcm + at * frame_bytes(config), piece, capacity);
    }
    CHECK(r.active_count > 0 && rig_health(&r).channel_shift == 2);
    rig_close(&r);
    return r.digest;
}

static void cuts_and_capacity_change_no_bit(void) {
    doa_config config = array_of(RING, 6, 0.09f);
    config.format = DOA_S24_3LE;
    config.rate_hz = 11025;
    config.channel_count = 8;
    config.follow_channel_shift = true;
    size_t quiet = 3000, frames = 9001;
    unsigned char *memory = malloc(1 + frames * frame_bytes(&config)), *pcm = memory + 1;
    room scene = quiet_room(&config);
    scene.channel_shift = 2;
    room_read(&scene, pcm, quiet);
    scene.talkers[0] = (talker){1.0f, 300.0f, 20.0f};
    room_read(&scene, pcm + quiet * frame_bytes(&config), frames - quiet);
    for (config.tracker = DOA_FWKF; config.tracker <= DOA_VMPF; config.tracker++) {
        uint64_t whole = digest_when_cut(&config, pcm, frames, 0, 64);
        CHECK(digest_when_cut(&config, pcm, frames, 0, 1) == whole);
        CHECK(digest_when_cut(&config, pcm, frames, 1, 3) == whole);
        CHECK(digest_when_cut(&config, pcm, frames, 1500, 2) == whole);
    }
    free(memory);
}

static void feed_values(rig *r, const float *values, int count, float seconds) {
    size_t frames = (size_t)(seconds * (float)r->room.config.rate_hz);
    size_t samples = frames * (size_t)r->room.config.channel_count;
    float *pcm = malloc(samples * sizeof *pcm);
    for (size_t n = 0; n < samples; n++)
        pcm[n] = values[next_random(&r->room.seed) % (uint32_t)count];
    rig_feed(r, pcm, frames, 8);
    free(pcm);
}

static doa_config small_ring(int tracker) {
    doa_config config = array_of(RING, 4, 0.09f);
    config.rate_hz = 8000;
    config.tracker = tracker;
    return config;
}

static void nan_and_infinity_are_exactly_silence(void) {
    const float values[] = {0.0f, NAN, -NAN, INFINITY, -INFINITY, 3e38f, 1e-42f};
    for (int tracker = DOA_FWKF; tracker <= DOA_VMPF; tracker++) {
        describe_case("tracker %d", tracker);
        doa_config config = small_ring(tracker);
        uint64_t digests[2];
        for (int bad = 0; bad < 2; bad++) {
            rig r = rig_with_talker(&config, 80.0f, 10.0f);
            rig_listen(&r, 0.5f);
            feed_values(&r, values, bad ? COUNT(values) : 1, 0.75f);
            CHECK(rig_active_sources(&r) == 0);
            r.room.talkers[0].azimuth_deg = 200.0f;
            rig_listen(&r, 1.0f);
            CHECK(rig_points_at(&r, 200.0f, 3.0f));
            digests[bad] = r.digest;
            rig_close(&r);
        }
        CHECK(digests[0] == digests[1]);
    }
}

static void a_blast_is_no_talker_and_is_forgotten(void) {
    const float blasts[][2] = {{1.0f, -1.0f}, {1.0f, 1.0f}, {32768.0f, -32768.0f}};
    for (int k = 0; k < COUNT(blasts); k++) {
        describe_case("samples of %g and %g", (double)blasts[k][0], (double)blasts[k][1]);
        doa_config config = small_ring(DOA_FWKF);
        rig r = rig_with_talker(&config, 80.0f, 10.0f);
        feed_values(&r, blasts[k], 2, 0.5f);
        CHECK(r.active_count == 0);
        rig_health(&r);
        rig_listen(&r, 5.0f);
        CHECK(rig_points_at(&r, 80.0f, 3.0f));
        rig_close(&r);
    }
}

static void clipped_speech_is_still_located(void) {
    describe_case("clipping");
    doa_config config = array_of(RING, 4, 0.09f);
    config.format = DOA_S16_LE;
    rig r = rig_with_talker(&config, 310.0f, 10.0f);
    r.room.talkers[0].level = 100.0f;
    rig_listen(&r, 1.0f);
    CHECK(rig_points_at(&r, 310.0f, 3.0f));
    rig_close(&r);
}

/* Averages that decay into denormals make a processor crawl. They would raise FE_UNDERFLOW. */
static void long_silence_leaves_no_source_and_no_denormal(void) {
    describe_case("silence");
    doa_config config = small_ring(DOA_FWKF);
    rig r = rig_with_talker(&config, 80.0f, 10.0f);
    rig_listen(&r, 0.5f);
    static const float zeros[8000 * 4];
    for (int second = 0; second < 60; second++) {
        if (second == 1)
            feclearexcept(FE_UNDERFLOW);
        rig_feed(&r, zeros, 8000, 8);
    }
    CHECK(!fetestexcept(FE_UNDERFLOW));
    CHECK(r.last.source_count == 0 && r.last.vote_count == 0);
    CHECK(rig_health(&r).level_dbfs[0] < -119.0f);
    rig_listen(&r, 0.75f);
    CHECK(rig_points_at(&r, 80.0f, 3.0f));
    rig_close(&r);
}

int main(void) {
    all_formats_and_channel_layouts_agree_exactly();
    cuts_and_capacity_change_no_bit();
    nan_and_infinity_are_exactly_silence();
    a_blast_is_no_talker_and_is_forgotten();
    clipped_speech_is_still_located();
    long_silence_leaves_no_source_and_no_denormal();
    return exit_status();
}
