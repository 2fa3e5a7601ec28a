/* The separator through its public header, on plane waves made of tones. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "doa_separate.h"

#define CHECK(condition)                                                                           \
    ((condition)                                                                                   \
         ? (void)0                                                                                 \
         : (void)(failures++, printf("%s:%d: failed: %s\n", __FILE__, __LINE__, #condition)))
#define TURN 6.283185307179586
#define BLOCKS 24
#define MAX_SAMPLES (16000 * 4 * 2)
#define GUARD 0xa5

static int failures;
static float audio[MAX_SAMPLES];
static doa_voices voices[BLOCKS], other[BLOCKS];
static const double AZIMUTH_DEG[2] = {30.0, 130.0};

/* Two talkers share no tone, and none is near what the lowest input rate can hold. */
static double tones(int talker, double t_s) {
    double sum = 0.0;
    for (int k = 0; k < 4; k++)
        sum += 0.05 * sin(TURN * (700.0 + 620.0 * k + 310.0 * talker) * t_s + k);
    return sum;
}

static double heard(const doa_config *config, int mic, int talker, double t_s) {
    double turn = AZIMUTH_DEG[talker] / 360.0 * TURN;
    const float *at_m = config->mic_m[mic];
    return tones(talker, t_s + 0.9 * (at_m[0] * cos(turn) + at_m[1] * sin(turn)) / 343.0);
}

static size_t frames_of(const doa_config *config) {
    return (size_t)config->rate_hz * (BLOCKS * DOA_VOICE_FRAMES / 16 + DOA_VOICE_DELAY_MS) / 1000;
}

static doa_config ring(int mic_count, int rate_hz) {
    doa_config config;
    doa_default_config(&config);
    config.format = DOA_FLOAT_LE;
    config.rate_hz = rate_hz;
    config.mic_count = config.channel_count = mic_count;
    for (int mic = 0; mic < mic_count; mic++) {
        config.mic_channel[mic] = mic;
        config.mic_m[mic][0] = (float)(0.04 * cos(TURN * mic / mic_count));
        config.mic_m[mic][1] = (float)(0.04 * sin(TURN * mic / mic_count));
        for (size_t n = 0; n < frames_of(&config); n++) {
            double t_s = (double)n / rate_hz;
            audio[n * (size_t)mic_count + (size_t)mic] =
                (float)(heard(&config, mic, 0, t_s) + heard(&config, mic, 1, t_s));
        }
    }
    return config;
}

static doa_estimate both_talkers(void) {
    doa_estimate estimate = {.primary = 7, .source_count = 2};
    for (int k = 0; k < 2; k++)
        estimate.sources[k] = (doa_source){.id = 7 + k,
                                           .azimuth_deg = (float)AZIMUTH_DEG[k],
                                           .elevation_deg = NAN,
                                           .active = true};
    return estimate;
}

/* In a block at an odd address between two guards, `piece` frames at a time. `later` steers from
 * the middle on. */
static void separate(const doa_config *config, doa_separation options, const doa_estimate *later,
                     const doa_health *health, size_t piece, doa_voices *out) {
    size_t size = doa_separator_size(config), count = 0;
    unsigned char *memory = memset(malloc(size + 2), GUARD, size + 2);
    doa_separator *separator = doa_separator_init(memory + 1, size, config, &options);
    doa_estimate first = both_talkers();
    doa_separator_steer(separator, &first, health);
    for (size_t at = 0, used; count < BLOCKS && at < frames_of(config); at += used) {
        size_t left = frames_of(config) - at;
        count += doa_separate(separator, audio + at * (size_t)config->channel_count,
                              left < piece ? left : piece, &used, out + count, 1);
        if (count == BLOCKS / 2)
            doa_separator_steer(separator, later, NULL);
    }
    CHECK(count == BLOCKS);
    CHECK(memory[0] == GUARD && memory[size + 1] == GUARD);
    free(memory);
}

/* Of a row against the talkers in the bits of `talkers`, over the last third. */
static double error_db(const doa_config *config, int mic, int row, int talkers) {
    double error = 0.0, power = 0.0;
    for (int n = 2 * BLOCKS / 3 * DOA_VOICE_FRAMES; n < BLOCKS * DOA_VOICE_FRAMES; n++) {
        double wanted = 0.0;
        for (int talker = 0; talker < 2; talker++)
            wanted += talkers >> talker & 1 ? heard(config, mic, talker, n / 16000.0) : 0.0;
        error += pow(voices[n / DOA_VOICE_FRAMES].talker[row][n % DOA_VOICE_FRAMES] - wanted, 2);
        power += wanted * wanted;
    }
    return 10.0 * log10(error / power);
}

static void all_ones_give_the_input_at_any_rate(void) {
    const int rates_hz[] = {16000, 8000, 11025, 22051, 44100, 48000, 96000};
    for (int k = 0; k < 7; k++) {
        doa_config config = ring(2, rates_hz[k]);
        separate(&config, (doa_separation){.floor = 1.0f}, NULL, NULL, 1000, voices);
        CHECK(error_db(&config, 0, 1, 3) < (k == 0 ? -100.0 : -50.0));
    }
}

static void talkers_come_apart_on_any_array(void) {
    const int mic_counts[] = {2, 3, 4, 6, 16};
    for (int k = 0; k < 10; k++) {
        doa_config config = ring(mic_counts[k / 2], 16000);
        doa_separation options = {.beamform = k % 2, .hardness = k % 2 ? 0.1f : 1.0f};
        separate(&config, options, NULL, NULL, 512, voices);
        CHECK(voices[0].id[0] == 7 && voices[0].id[1] == 8 && voices[0].id[2] == 0);
        CHECK(error_db(&config, 0, 0, 1) < -20.0 && error_db(&config, 0, 1, 2) < -20.0);
    }
}

static void cuts_do_not_matter(void) {
    doa_config config = ring(4, 44100);
    separate(&config, doa_default_separation(), NULL, NULL, MAX_SAMPLES, voices);
    separate(&config, doa_default_separation(), NULL, NULL, 7, other);
    CHECK(memcmp((const char *)voices, (const char *)other, sizeof voices) == 0);
}

static void bad_samples_and_bearings_do_no_lasting_harm(void) {
    doa_config config = ring(4, 16000);
    const float bad[] = {NAN, INFINITY, -INFINITY, 1e38f, 1e-42f, 0.0f, 1.0f};
    for (int n = 0; n < 4000; n++)
        audio[n] = bad[n % 7];
    doa_estimate later = both_talkers();
    later.source_count = 99;
    later.sources[2] = (doa_source){.id = 9, .azimuth_deg = NAN};
    later.sources[3] = (doa_source){.id = 10, .azimuth_deg = 250.0f, .elevation_deg = INFINITY};
    separate(&config, doa_default_separation(), &later, NULL, 512, voices);
    CHECK(error_db(&config, 0, 0, 1) < -20.0);
    CHECK(voices[BLOCKS - 1].id[2] == 10 && voices[BLOCKS - 1].id[3] == 0);
}

static void a_dead_microphone_and_a_channel_shift_are_heeded(void) {
    doa_config config = ring(4, 16000);
    for (float *frame = audio; frame < audio + 4 * frames_of(&config); frame += 4)
        memcpy(frame, (float[]){frame[2], frame[3], 0.0f, frame[1]}, sizeof(float[4]));
    doa_health health = {.fault = {DOA_MIC_SILENT}, .channel_shift = 2};
    separate(&config, doa_default_separation(), NULL, &health, 512, voices);
    CHECK(error_db(&config, 1, 0, 1) < -20.0);
}

/* A click is what the tones lack: sound that is left after a filter with a zero at each. */
static double worst_click(void) {
    static double x[BLOCKS * DOA_VOICE_FRAMES];
    int count = BLOCKS * DOA_VOICE_FRAMES;
    for (int n = 0; n < count; n++)
        x[n] = voices[n / DOA_VOICE_FRAMES].primary[n % DOA_VOICE_FRAMES] / 32768.0;
    for (int tone = 0; tone < 8; tone++) {
        double twice_cosine = 2.0 * cos(TURN * (700.0 + 310.0 * tone) / 16000.0);
        for (int n = count - 1; n >= 2; n--)
            x[n] = (x[n] - twice_cosine * x[n - 1] + x[n - 2]) / (2.0 + twice_cosine);
    }
    double worst = 0.0;
    for (int n = count / 3; n < count; n++)
        worst = fmax(worst, fabs(x[n]));
    return worst;
}

static void the_primary_changes_without_a_click(void) {
    doa_config config = ring(4, 16000);
    doa_estimate later[3] = {both_talkers(), both_talkers(), {.primary = 0}};
    later[0].primary = 8;
    later[1].primary = later[1].sources[0].id = 9; /* a new id in the old one's direction */
    for (int k = 0; k < 3; k++) {
        separate(&config, doa_default_separation(), &later[k], NULL, 512, voices);
        CHECK(worst_click() < 2e-4);
        for (int n = 0; n < DOA_VOICE_FRAMES; n++) {
            const doa_voices *last = &voices[BLOCKS - 1];
            float mic = audio[4 * ((BLOCKS - 1) * DOA_VOICE_FRAMES + n)];
            float wanted = k == 2 ? mic : last->talker[k + 1][n];
            CHECK(fabsf((float)last->primary[n] - 32768.0f * wanted) <= 0.5f);
        }
    }
}

static void bad_arguments_are_refused(void) {
    doa_config config = ring(4, 16000);
    doa_separation good = doa_default_separation();
    size_t size = doa_separator_size(&config);
    void *memory = malloc(size);
    CHECK(!doa_separator_init(NULL, size, &config, &good));
    CHECK(!doa_separator_init(memory, size - 1, &config, &good));
    CHECK(!doa_separator_init(memory, size, &config, NULL));
    CHECK(!doa_separator_init(memory, size, &config, &(doa_separation){.hardness = NAN}));
    CHECK(!doa_separator_init(memory, size, &config, &(doa_separation){.floor = 1.5f}));
    config.mic_count = 1;
    CHECK(!doa_separator_size(&config) && !doa_separator_init(memory, size, &config, &good));
    free(memory);
}

int main(void) {
    all_ones_give_the_input_at_any_rate();
    talkers_come_apart_on_any_array();
    cuts_do_not_matter();
    bad_samples_and_bearings_do_no_lasting_harm();
    a_dead_microphone_and_a_channel_shift_are_heeded();
    the_primary_changes_without_a_click();
    bad_arguments_are_refused();
    return failures != 0;
}
