#include "doa_separate.h"

#include <string.h>

#include "beamformer.h"
#include "masks.h"
#include "resample.h"

#define DIRECT_SHARE 0.9f /* of a new talker's power, until it is learnt */
/* Where the tracker gives none. The covariances take up the error, better than a search does. */
#define USUAL_ELEVATION_DEG 28.0f
#define LEAST_MOVE_DEG 2.0f /* a smaller change of direction is not worth following */
#define FADE_PER_FRAME (1.0f / (2 * HOP_FRAMES))
#define CLASS_GROUPS ((MAX_CLASSES + LANES - 1) / LANES)

/* A talker keeps one class for as long as the tracker keeps the id. */
typedef struct {
    int64_t id;      /* 0 for a free seat */
    int64_t last_id; /* in the window before, half of which is still to come out */
    float fade;      /* 0 to 1: its share of the primary voice; REST's is the microphone's */
    complex4 *covariance;
} seat;

struct doa_separator {
    doa_config config; /* cut down to the microphones used */
    doa_separation options;
    int given_mic_count;
    uint32_t working; /* a bit for each microphone used */
    doa_estimate estimate;
    bool primed; /* the first hop only fills the overlap */
    pcm_reader reader;
    resampler resample;
    filterbank bank;
    bands *spectra; /* by microphone, in whole groups */
    bands *silence;
    soundfield *field;
    sound_class *classes;
    seat seats[MAX_CLASSES];
    v4 (*overlap)[HOP_FRAMES]; /* by group of classes */
};

doa_separation doa_default_separation(void) {
    return (doa_separation){.beamform = true, .hardness = 0.1f};
}

/* Cost grows with the cube of the microphones, so a large array gives an even choice of them. */
static int given_mic(const doa_separator *self, int mic) {
    return mic * self->given_mic_count / self->config.mic_count;
}

static void lay_out(doa_separator *self, arena *memory, const doa_config *config) {
    int mics = config->mic_count < MAX_VOICE_MICS ? config->mic_count : MAX_VOICE_MICS;
    self->config = *config;
    self->config.mic_count = mics;
    self->given_mic_count = config->mic_count;
    for (int mic = 0; mic < mics; mic++) {
        self->config.mic_channel[mic] = config->mic_channel[given_mic(self, mic)];
        memcpy(self->config.mic_m[mic], config->mic_m[given_mic(self, mic)], sizeof(float[3]));
    }
    resample_place(&self->resample, memory, &self->config);
    filterbank_place(&self->bank, memory, mics);
    self->spectra = arena_take(memory, lane_groups(mics) * LANES, sizeof(bands));
    self->silence = arena_take(memory, 1, sizeof(bands));
    self->field = arena_take(memory, 1, sizeof(soundfield));
    self->classes = arena_take(memory, MAX_CLASSES, sizeof(sound_class));
    self->overlap = arena_take(memory, CLASS_GROUPS, sizeof *self->overlap);
    for (int k = 0; k < MAX_CLASSES; k++)
        self->seats[k].covariance = beamformer_place(memory, mics);
}

size_t doa_separator_size(const doa_config *config) {
    if (doa_check(config) != DOA_OK)
        return 0;
    doa_separator counted;
    arena count = {0};
    arena_take(&count, 1, sizeof counted);
    lay_out(&counted, &count, config);
    return count.used + ARENA_ALIGN;
}

static void begin_class(doa_separator *self, int k) {
    masks_begin_class(&self->classes[k]);
    beamformer_begin_class(self->field, &self->classes[k], k == REST ? 0.0f : DIRECT_SHARE);
}

/* What was learnt with other microphones no longer fits, so every class begins again. */
static void use_mics(doa_separator *self, uint32_t working) {
    soundfield *field = self->field;
    self->working = working;
    field->mic_count = 0;
    for (int mic = 0; mic < self->config.mic_count; mic++)
        if (working >> mic & 1u) {
            const float *at_m = self->config.mic_m[mic], *first_m = self->config.mic_m[0];
            vec3 apart_m = {at_m[0] - first_m[0], at_m[1] - first_m[1], at_m[2] - first_m[2]};
            field->mic_s[field->mic_count] = scaled(apart_m, 1.0f / SOUND_M_S);
            field->mic[field->mic_count++] = self->spectra[mic];
        }
    masks_init(field);
    for (int k = 0; k < MAX_CLASSES; k++)
        if (k == REST || self->seats[k].id)
            begin_class(self, k);
}

static bool is_share(float x) {
    return x >= 0.0f && x <= 1.0f;
}

doa_separator *doa_separator_init(void *memory, size_t size, const doa_config *config,
                                  const doa_separation *options) {
    size_t needed = doa_separator_size(config);
    if (!memory || !needed || size < needed || !options || !is_share(options->hardness) ||
        !is_share(options->floor))
        return NULL;
    arena block = arena_over(memset(memory, 0, needed));
    doa_separator *self = arena_take(&block, 1, sizeof *self);
    lay_out(self, &block, config);
    self->options = *options;
    self->seats[REST].fade = 1.0f;
    for (int k = 0; k < MAX_CLASSES; k++)
        self->classes[k].covariance = self->seats[k].covariance;
    pcm_init(&self->reader, &self->config, 0);
    resample_init(&self->resample);
    filterbank_init(&self->bank);
    use_mics(self, (1u << self->config.mic_count) - 1);
    return self;
}

void doa_separator_steer(doa_separator *self, const doa_estimate *estimate,
                         const doa_health *health) {
    if (estimate)
        self->estimate = *estimate;
    if (!health)
        return;
    int channels = self->config.channel_count;
    pcm_init(&self->reader, &self->config, health->channel_shift % channels + channels);
    uint32_t working = 0;
    for (int mic = 0; mic < self->config.mic_count; mic++)
        working |= (uint32_t)(health->fault[given_mic(self, mic)] == DOA_MIC_OK) << mic;
    if (working && working != self->working)
        use_mics(self, working);
}

static const doa_source *tracked(const doa_separator *self, int64_t id) {
    for (int s = 0; s < self->estimate.source_count && s < DOA_MAX_SOURCES; s++) {
        const doa_source *source = &self->estimate.sources[s];
        if (id > 0 && source->id == id && isfinite(source->azimuth_deg))
            return source;
    }
    return NULL;
}

static vec3 direction_on_board(const doa_config *config, const doa_source *source) {
    float turned_deg = fmodf(source->azimuth_deg, 360.0f) - fmodf(config->rotation_deg, 360.0f);
    float elevation_rad =
        DEG * (fabsf(source->elevation_deg) <= 90.0f ? source->elevation_deg : USUAL_ELEVATION_DEG);
    return heading((config->mirrored ? -DEG : DEG) * turned_deg, cosf(elevation_rad),
                   sinf(elevation_rad));
}

/* Seats a talker who has no seat yet, if one is free and silent. */
static void welcome(doa_separator *self, const doa_source *source) {
    int vacant = REST;
    for (int k = MAX_CLASSES - 1; k > REST; k--) {
        if (self->seats[k].id == source->id)
            return;
        vacant = self->seats[k].id || self->seats[k].last_id ? vacant : k;
    }
    if (vacant == REST)
        return;
    self->seats[vacant].id = source->id;
    self->classes[vacant].direction = direction_on_board(&self->config, source);
    begin_class(self, vacant);
}

static void follow(doa_separator *self, sound_class *talker, const doa_source *source) {
    vec3 direction = direction_on_board(&self->config, source);
    if (length(plus(direction, talker->direction, -1.0f)) > LEAST_MOVE_DEG * DEG)
        beamformer_move(self->field, talker, direction);
    talker->active = source->active;
}

static void seat_talkers(doa_separator *self) {
    for (seat *at = self->seats; at < self->seats + MAX_CLASSES; at++) {
        at->last_id = at->id;
        at->id = tracked(self, at->id) ? at->id : 0;
    }
    for (int s = 0; s < DOA_MAX_SOURCES; s++) {
        const doa_source *source = tracked(self, self->estimate.sources[s].id);
        if (source)
            welcome(self, source);
    }
    soundfield *field = self->field;
    field->class_count = 0;
    field->classes[field->class_count++] = &self->classes[REST];
    for (int k = REST + 1; k < MAX_CLASSES; k++)
        if (self->seats[k].id) {
            follow(self, &self->classes[k], tracked(self, self->seats[k].id));
            field->classes[field->class_count++] = &self->classes[k];
        }
}

static float *row(doa_voices *voices, int k) {
    return k == REST ? voices->rest : voices->talker[k - 1];
}

static void synthesise(doa_separator *self, doa_voices *voices) {
    memset(voices, 0, sizeof *voices);
    for (int first = 0; first < MAX_CLASSES; first += LANES) {
        const complex4 *spectra[LANES];
        bool sounding = first == REST;
        for (int k = first; k < first + LANES; k++) {
            bool present = k == REST || (k < MAX_CLASSES && self->seats[k].id);
            spectra[k - first] = present ? self->classes[k].voice : *self->silence;
            sounding |= present || (k < MAX_CLASSES && self->seats[k].last_id);
        }
        if (!sounding)
            continue;
        v4 samples[HOP_FRAMES];
        filterbank_synthesise(&self->bank, spectra, self->overlap[first / LANES], samples);
        for (int k = first; k < first + LANES && k < MAX_CLASSES; k++)
            for (int n = 0; n < HOP_FRAMES; n++)
                row(voices, k)[n] = samples[n][k - first];
    }
    for (int k = REST + 1; k < MAX_CLASSES; k++)
        voices->id[k - 1] = self->seats[k].id ? self->seats[k].id : self->seats[k].last_id;
}

static void mix_primary(doa_separator *self, doa_voices *voices) {
    int primary = REST, first_mic = __builtin_ctz(self->working);
    for (int k = REST + 1; k < MAX_CLASSES; k++)
        primary = self->seats[k].id && self->seats[k].id == self->estimate.primary ? k : primary;
    const v4 *mics = filterbank_bypass(&self->bank, first_mic / LANES);
    for (int n = 0; n < HOP_FRAMES; n++) {
        float sample = 0.0f;
        for (int k = 0; k < MAX_CLASSES; k++) {
            float *fade = &self->seats[k].fade;
            *fade = clamp(*fade + (k == primary ? FADE_PER_FRAME : -FADE_PER_FRAME), 0.0f, 1.0f);
            sample += *fade * (k == REST ? mics[n][first_mic % LANES] : row(voices, k)[n]);
        }
        voices->primary[n] = (int16_t)lrintf(clamp(32768.0f * sample, INT16_MIN, INT16_MAX));
    }
}

static void separate_hop(doa_separator *self, doa_voices *voices) {
    soundfield *field = self->field;
    resample_hop(&self->resample, filterbank_inlet(&self->bank), WINDOW_FRAMES);
    for (int group = 0; group < lane_groups(self->config.mic_count); group++)
        filterbank_analyse(&self->bank, group, self->spectra + group * LANES);
    seat_talkers(self);
    masks_score(field);
    beamformer_score(field);
    masks_decide(field);
    beamformer_learn(field);
    if (self->options.beamform)
        beamformer_apply(field);
    masks_apply(field, &self->options);
    synthesise(self, voices);
    mix_primary(self, voices);
}

size_t doa_separate(doa_separator *self, const void *pcm, size_t frames, size_t *frames_used,
                    doa_voices *voices, size_t capacity) {
    size_t used = 0, count = 0;
    while (used < frames && count < capacity) {
        const unsigned char *next =
            (const unsigned char *)pcm + used * (size_t)self->reader.frame_bytes;
        used += (size_t)resample_feed(&self->resample, &self->reader, next, frames - used);
        if (resample_hop_is_full(&self->resample)) {
            separate_hop(self, &voices[count]);
            count += self->primed;
            self->primed = true;
        }
    }
    *frames_used = used;
    return count;
}
