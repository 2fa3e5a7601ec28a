#include "tracks.h"

static const float PRESENCE_S = 0.15f;
static const float HISTORY_S = 1.5f;
static const float VOICE_NOW_S = 0.15f;
static const float HOLD_S = 0.45f;
static const float COASTS_AFTER_S = 1.0f;
static const float CANDIDATE_S = 2.0f;
#define REMEMBER_S 12.0f
static const float GATE_SIGMAS = 2.5f;
static const float GATE_RAD = 0.2f;
static const float WIDEST_GATE_RAD = 0.5f;
static const float STRAY_RAD = 0.06f;
static const float OUTLIER_SIGMAS = 2.0f;
static const float BIRTH_PRESENCE = 0.8f;
static const float BIRTH_HISTORY = 0.1f;
static const float WAKE_PRESENCE = 0.5f;
static const float KEEP_PRESENCE = 0.3f;
static const float BIRTH_VOICE = 0.3f;
static const float VOICE_PER_SOUND = 0.1f;
static const float WAKE_VOICE = 0.05f;
static const float RIVAL_PRESENCE = 0.3f;
static const float RIVAL_HISTORY = 0.03f;
static const float RIVAL_NEAR = 1.0f;
static const float RIVAL_NEAR_RAD = 0.5f;
static const float WAKE_RIVAL = 0.5f;
static const float KEEP_RIVAL = 0.2f;
static const float TALKER_PRIOR = 5.0f;
static const float HISTORY_PRIOR = 0.3f;
static const float AMBIGUITY = 2.0f;
static const float SHARED_EVIDENCE = 1.0f;
static const float MERGE_RAD = 0.15f;
static const float MERGE_RATE = 0.15f;
static const float EXTEND_S = 0.5f;
static const float EXTEND_VOICED = 0.5f;
static const float HINT_S = 1.0f;
static const float VOICE_LEFT = 0.2f;

void tracks_place(tracks *self, arena *memory, const doa_config *config) {
    self->kind = config->tracker == DOA_FVMFPF ? sphere_filter() : config->tracker == DOA_VMPF ? phase_filter() : kalman_filter();
    self->eagerness = powf(8.0f, config->sensitivity - 0.5f);
    for (track *t = self->slots; t < self->slots + MAX_TRACKS; t++)
        t->filter = arena_take(memory, 1, self->kind.state_bytes);
}

#define EACH_TRACK(t, self)                                                                        \
    for (__typeof__(&(self)->slots[0]) t = (self)->slots; t < (self)->slots + MAX_TRACKS; t++)     \
        if (t->used)

bool track_is_active(const track *self) {
    return self->id != 0 && self->silent_s < HOLD_S;
}

static float faded(float evidence, float dt_s, float memory_s) {
    return evidence < 1e-6f ? 0.0f : evidence * memory_s / (memory_s + dt_s);
}

void tracks_predict(tracks *self, float dt_s, const filter_input *input) {
    track *lead = NULL;
    EACH_TRACK(t, self) {
        t->unvoted_s += dt_s;
        t->silent_s += dt_s;
        t->sounding_s = track_is_active(t) ? t->sounding_s + dt_s : 0.0f;
        t->used = t->id ? t->silent_s < REMEMBER_S : t->unvoted_s < CANDIDATE_S;
        if (!t->used)
            continue;
        t->presence = faded(t->presence, dt_s, PRESENCE_S);
        t->history = faded(t->history, dt_s, HISTORY_S);
        t->voice = faded(t->voice, dt_s, HISTORY_S);
        t->voice_now = faded(t->voice_now, dt_s, VOICE_NOW_S);
        t->at = self->kind.predict(t->filter, dt_s, t->unvoted_s > COASTS_AFTER_S, input);
        if (t->id && (!lead || t->voice_now > lead->voice_now))
            lead = t;
    }
    if (lead && track_is_active(lead) && self->voiced > EXTEND_VOICED &&
        lead->extended_s < EXTEND_S) {
        lead->extended_s += lead->silent_s;
        lead->silent_s = 0;
    }
}

int tracks_hints(const tracks *self, const geometry *array, vec3 hints[MAX_TRACKS]) {
    int count = 0;
    EACH_TRACK(t, self)
    if (t->id && t->unvoted_s < HINT_S)
        hints[count++] =
            geometry_slant(array, heading(t->at.azimuth_rad, t->slant_size, t->height));
    return count;
}

static float apart_rad(const track *t, float azimuth_rad) {
    return fabsf(wrap_rad(azimuth_rad - t->at.azimuth_rad));
}

static float claim_on(const track *t, const vote *heard) {
    float spread = t->at.variance + heard->variance, off_rad = apart_rad(t, heard->azimuth_rad);
    if (off_rad > smaller(GATE_RAD + GATE_SIGMAS * sqrtf(spread), WIDEST_GATE_RAD))
        return 0.0f;
    spread += square(STRAY_RAD);
    float prior = (t->id ? TALKER_PRIOR : 1.0f) * (1.0f + HISTORY_PRIOR * t->history);
    return prior / sqrtf(spread) / square(square(1.0f + square(off_rad) / (8.0f * spread)));
}

static track *open_track(tracks *self, const vote *first, const filter_input *input) {
    track *weakest = NULL;
    float least = INFINITY;
    for (track *t = self->slots; t < self->slots + MAX_TRACKS; t++) {
        float worth = !t->used ? -1.0f : t->id ? 1e6f - t->silent_s : t->history;
        if (worth < least) {
            least = worth;
            weakest = t;
        }
    }
    *weakest =
        (track){.used = true, .filter = weakest->filter, .silent_s = HOLD_S, .slant_size = 0.9f};
    weakest->at = self->kind.start(weakest->filter, first, input);
    return weakest;
}

static void credit(track *t, const vote *heard, float share) {
    t->presence += share * heard->evidence;
    t->history += share * heard->evidence;
    t->voice += share * heard->voice;
    t->voice_now += share * heard->voice;
}

static void assign(tracks *self, const vote *heard, const filter_input *input) {
    float claims[MAX_TRACKS] = {0}, all = 0.0f;
    track *owner = NULL;
    EACH_TRACK(t, self) {
        claims[t - self->slots] = claim_on(t, heard);
        if (claims[t - self->slots] > (owner ? claims[owner - self->slots] : 0.0f))
            owner = t;
    }
    if (!owner) {
        credit(open_track(self, heard, input), heard, self->eagerness);
        return;
    }
    EACH_TRACK(t, self)
    all += t->id || t == owner ? claims[t - self->slots] : 0.0f;
    float share = claims[owner - self->slots] / all;
    float surprise = square(apart_rad(owner, heard->azimuth_rad) / OUTLIER_SIGMAS) /
                     (owner->at.variance + heard->variance);
    float trust = powf(share, AMBIGUITY) / (1.0f + surprise);
    owner->at = self->kind.correct(owner->filter, heard, trust, input);
    float pull = 0.3f * heard->evidence / (1 + heard->evidence);
    owner->slant_size +=
        pull * (hypotf(heard->direction.x, heard->direction.y) - owner->slant_size);
    owner->height += pull * (heard->direction.z - owner->height);
    credit(owner, heard, self->eagerness);
    owner->unvoted_s = 0.0f;
    EACH_TRACK(t, self)
    if (t != owner && track_is_active(t) && claims[t - self->slots] > 0) {
        float part = smaller(SHARED_EVIDENCE * claims[t - self->slots] / all, 1.0f);
        credit(t, heard, self->eagerness * part);
        if (part > 0.2f)
            t->unvoted_s = 0.0f;
    }
}

static float rivalry(const tracks *self, const track *t) {
    float most = 0.0f;
    EACH_TRACK(other, self)
    if (other != t && (other->id || other->presence > t->presence)) {
        float near = 1.0f + RIVAL_NEAR / (1.0f + square(square(apart_rad(other, t->at.azimuth_rad) /
                                                               RIVAL_NEAR_RAD)));
        most = larger(most,
                      near * (RIVAL_PRESENCE * other->presence + RIVAL_HISTORY * other->history));
    }
    return most;
}

static void judge(tracks *self, track *t, bool any_sound) {
    float rival = rivalry(self, t), own = t->presence + BIRTH_HISTORY * t->history;
    bool sounding;
    if (track_is_active(t))
        sounding = t->presence > KEEP_PRESENCE + KEEP_RIVAL * rival &&
                   (any_sound || t->voice > VOICE_LEFT * VOICE_PER_SOUND * t->history);
    else if (t->id)
        sounding = own > WAKE_PRESENCE + WAKE_RIVAL * rival && (any_sound || t->voice > WAKE_VOICE);
    else
        sounding = own > BIRTH_PRESENCE + rival &&
                   (any_sound || t->voice > BIRTH_VOICE + VOICE_PER_SOUND * t->history);
    if (!sounding)
        return;
    t->id = t->id ? t->id : ++self->last_id;
    t->silent_s = t->extended_s = 0.0f;
}

static void merge_twins(tracks *self) {
    EACH_TRACK(a, self)
    EACH_TRACK(b, self) {
        bool junior = a->id && (!b->id || b->id > a->id);
        if (!junior || !a->used || apart_rad(a, b->at.azimuth_rad) > MERGE_RAD)
            continue;
        if (b->id && fabsf(a->at.rate_rad_s - b->at.rate_rad_s) > MERGE_RATE &&
            larger(a->unvoted_s, b->unvoted_s) < 2 * COASTS_AFTER_S)
            continue;
        if (b->history > a->history) {
            track older = *a;
            *a = *b;
            a->id = older.id;
            a->silent_s = smaller(a->silent_s, older.silent_s);
            b->filter = older.filter;
        }
        b->used = false;
    }
}

void tracks_correct(tracks *self, const doa_config *config, const filter_input *input) {
    for (int v = 0; v < input->vote_count; v++)
        assign(self, &input->votes[v], input);
    merge_twins(self);
    EACH_TRACK(t, self)
    if (t->unvoted_s == 0.0f)
        judge(self, t, config->any_sound);
}

void tracks_turn(tracks *self, float by_rad) {
    EACH_TRACK(t, self) {
        self->kind.turn(t->filter, by_rad);
        t->at.azimuth_rad = wrap_rad(t->at.azimuth_rad + by_rad);
    }
}
