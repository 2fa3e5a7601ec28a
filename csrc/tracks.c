#include "tracks.h"

/* How long things last. */
static const float PRESENCE_S = 0.16f;
static const float HISTORY_S = 2.9f;
static const float VOICE_S = 1.2f;
static const float HOLD_S = 0.45f;        /* active, after the last sound */
static const float HINT_S = 1.3f;         /* offered to RANSAC, after the last vote */
static const float COASTS_AFTER_S = 1.3f; /* its rate trusted, after the last vote */
static const float LONG_S = 9.3f;
static const float LONG_RATIO = 0.05f;

static const float CANDIDATE_S = 2.6f; /* kept without an id, after the last vote */
#define REMEMBER_S 12.0f               /* its id kept, after the last sound */

/* Which track a vote belongs to. */
static const float GATE_RAD = 0.25f;
static const float GATE_SIGMAS = 1.4f;
static const float WIDEST_GATE_RAD = 0.42f;
static const float STRAY_RAD = 0.028f;
static const float TALKER_PRIOR = 6.1f;
static const float HISTORY_PRIOR = 0.34f;
static const float OUTLIER_SIGMAS = 2.0f;
static const float AMBIGUITY_POWER = 1.5f;

/* What a new talker must show. Beside a rival it must show more, because the rival's echoes bring
 * votes, most of all near the rival, and the rival's harmonics can lend it a voice. */
static const float BIRTH_PRESENCE = 0.5f;
static const float BIRTH_VOICE = 0.16f;
static const float RIVAL_PRESENCE = 0.26f;
static const float RIVAL_HISTORY = 0.012f;
static const float RIVAL_VOICE = 0.11f;
static const float RIVAL_NEAR_GAIN = 1.4f;
static const float RIVAL_NEAR_RAD = 0.7f;
static const float LONE_VOICE = 0.16f;
static const float LONE_VOICE_S = 0.25f;
/* The share of that which a known talker needs, to start again or to go on. */
static const float WAKE_SHARE = 0.32f;
static const float KEEP_SHARE = 0.18f;
static const float KNOWN_VOICE_SHARE = 0.26f;

/* When two tracks are one talker. */
static const float TWIN_RAD = 0.075f;
static const float TWIN_RATE_RAD_S = 0.18f;
static const float YOUNG_S = 2.5f;

#define FOR_EACH_TRACK(t, self) for (track *t = (self)->each; t < (self)->each + (self)->count; t++)

void tracks_place(tracks *self, arena *memory, const doa_config *config) {
    self->kind = config->tracker == DOA_FVMFPF ? sphere_filter()
                 : config->tracker == DOA_VMPF ? phase_filter()
                                               : kalman_filter();
    self->any_sound = config->any_sound;
    self->eagerness = powf(8.0f, config->sensitivity - 0.5f);
    for (int k = 0; k < MAX_TRACKS; k++)
        self->each[k].filter = arena_take(memory, 1, self->kind.state_bytes);
}

bool track_is_active(const track *self) {
    return self->id != 0 && self->silent_s < HOLD_S;
}

static void drop(tracks *self, track *t) {
    track *last = &self->each[--self->count], dropped = *t;
    *t = *last;
    *last = dropped;
}

static float faded(float evidence, float dt_s, float memory_s) {
    return fabsf(evidence) < 1e-6f ? 0.0f : evidence * memory_s / (memory_s + dt_s);
}

void tracks_predict(tracks *self, float dt_s, const filter_input *input) {
    for (int k = self->count - 1; k >= 0; k--) {
        track *t = &self->each[k];
        t->unvoted_s += dt_s;
        t->silent_s += dt_s;
        if (t->id ? t->silent_s > REMEMBER_S : t->unvoted_s > CANDIDATE_S) {
            drop(self, t);
            continue;
        }
        t->named_s += t->id ? dt_s : 0.0f;
        t->sounding_s = track_is_active(t) ? t->sounding_s + dt_s : 0.0f;
        t->presence = faded(t->presence, dt_s, PRESENCE_S);
        t->history = faded(t->history, dt_s, HISTORY_S);
        t->voice = faded(t->voice, dt_s, VOICE_S);
        t->long_voice = faded(t->long_voice, dt_s, LONG_S);
        t->long_history = faded(t->long_history, dt_s, LONG_S);
        t->at = self->kind.predict(t->filter, dt_s, t->unvoted_s > COASTS_AFTER_S, input);
    }
}

int tracks_hints(const tracks *self, const geometry *array, vec3 hints[MAX_HINTS]) {
    int count = 0;
    for (const track *t = self->each; t < self->each + self->count && count < MAX_HINTS; t++)
        if (t->id && t->unvoted_s < HINT_S)
            hints[count++] = geometry_slant(array, heading(t->at.azimuth_rad, t->level, t->height));
    return count;
}

static float apart_rad(const track *t, float azimuth_rad) {
    return fabsf(wrap_rad(azimuth_rad - t->at.azimuth_rad));
}

/* Prior times a heavy-tailed likelihood, or 0 outside the gate. */
static float claim_on(const track *t, const vote *heard) {
    float spread = t->at.variance + heard->variance, off_rad = apart_rad(t, heard->azimuth_rad);
    if (off_rad > smaller(GATE_RAD + GATE_SIGMAS * sqrtf(spread), WIDEST_GATE_RAD))
        return 0.0f;
    spread += square(STRAY_RAD);
    float prior = (t->id ? TALKER_PRIOR : 1.0f) * (1.0f + HISTORY_PRIOR * t->history);
    return prior / (sqrtf(spread) * square(square(1.0f + square(off_rad) / (8.0f * spread))));
}

/* When there is no room, the faintest candidate makes way, or else the longest silent talker. */
static track *open_track(tracks *self, const vote *first, const filter_input *input) {
    if (self->count == MAX_TRACKS) {
        track *weakest = self->each;
        FOR_EACH_TRACK (t, self)
            if (t->id ? weakest->id && t->silent_s > weakest->silent_s
                      : weakest->id || t->history < weakest->history)
                weakest = t;
        drop(self, weakest);
    }
    track *t = &self->each[self->count++];
    *t = (track){
        .filter = t->filter, .level = level_of(first->direction), .height = first->direction.z};
    t->at = self->kind.start(t->filter, first, input);
    return t;
}

static void credit(track *t, const vote *heard, float share) {
    t->presence += share * heard->evidence;
    t->history += share * heard->evidence;
    t->voice += share * heard->voice;
    t->long_voice += share * heard->voice;
    t->long_history += share * heard->evidence;
}

static void follow(tracks *self, track *t, const vote *heard, float share,
                   const filter_input *input) {
    float surprise = square(apart_rad(t, heard->azimuth_rad) / OUTLIER_SIGMAS) /
                     (t->at.variance + heard->variance);
    float trust = (share < 1.0f ? powf(share, AMBIGUITY_POWER) : 1.0f) / (1.0f + surprise);
    t->at = self->kind.correct(t->filter, heard, trust, input);
    float pull = 0.3f * heard->evidence / (1.0f + heard->evidence);
    t->level += pull * (level_of(heard->direction) - t->level);
    t->height += pull * (heard->direction.z - t->height);
    t->unvoted_s = 0.0f;
}

/* The factorial step. Talkers who could each own a vote share its evidence, but only the likeliest
 * moves, and hardly: so at a crossing both coast through, where soft updates would join them. */
static void assign(tracks *self, const vote *heard, const filter_input *input) {
    float claims[MAX_TRACKS], best = 0.0f, all = 0.0f;
    track *owner = NULL;
    for (int k = 0; k < self->count; k++) {
        claims[k] = claim_on(&self->each[k], heard);
        all += self->each[k].id ? claims[k] : 0.0f;
        if (claims[k] > best) {
            best = claims[k];
            owner = &self->each[k];
        }
    }
    if (owner) {
        all += owner->id ? 0.0f : best;
        follow(self, owner, heard, best / all, input);
    } else {
        owner = open_track(self, heard, input);
    }
    credit(owner, heard, self->eagerness);
}

static bool is_twin(const track *elder, const track *younger) {
    if (!elder->id || (younger->id && younger->id <= elder->id) ||
        apart_rad(elder, younger->at.azimuth_rad) > TWIN_RAD)
        return false;
    return younger->named_s < YOUNG_S ||
           (track_is_active(elder) && track_is_active(younger) &&
            fabsf(elder->at.rate_rad_s - younger->at.rate_rad_s) < TWIN_RATE_RAD_S);
}

/* Of two tracks on one talker, the stronger lives on under the older id. */
static void merge_twins(tracks *self) {
    FOR_EACH_TRACK (elder, self)
        FOR_EACH_TRACK (younger, self)
            if (is_twin(elder, younger)) {
                bool younger_wins = younger->history > elder->history;
                if (younger->id)
                    elder->silent_s = smaller(elder->silent_s, younger->silent_s);
                younger->id = elder->id;
                younger->named_s = elder->named_s;
                younger->silent_s = elder->silent_s;
                drop(self, younger_wins ? elder : younger);
                return;
            }
}

static bool is_sounding(tracks *self, const track *t) {
    float rival_presence = 0.0f, rival_voice = 0.0f;
    FOR_EACH_TRACK (other, self)
        if (other != t && (other->id || other->presence > t->presence)) {
            float apart = apart_rad(other, t->at.azimuth_rad) / RIVAL_NEAR_RAD;
            float gain = 1.0f + RIVAL_NEAR_GAIN / (1.0f + square(square(apart)));
            rival_presence = larger(rival_presence, gain * (RIVAL_PRESENCE * other->presence +
                                                            RIVAL_HISTORY * other->history));
            if (other->id == 0 || track_is_active(other))
                rival_voice = larger(rival_voice, RIVAL_VOICE * other->voice);
        }
    float share = track_is_active(t) ? KEEP_SHARE : t->id ? WAKE_SHARE : 1.0f;
    float voice_needed = (BIRTH_VOICE + rival_voice) * (t->id ? KNOWN_VOICE_SHARE : 1.0f);
    return t->presence > share * (BIRTH_PRESENCE + rival_presence) &&
           (self->any_sound ||
            (t->voice > voice_needed && t->long_voice > LONG_RATIO * t->long_history));
}

/* A word's direction shows at its onset and its harmonics a little later, when few bins are fresh.
 * So the strongest source is credited with the room's voicing, unless someone else is talking. */
static track *lone_source(tracks *self) {
    track *strongest = NULL;
    FOR_EACH_TRACK (t, self)
        if (!strongest || t->presence > strongest->presence)
            strongest = t;
    FOR_EACH_TRACK (t, self)
        if (t != strongest && track_is_active(t))
            return NULL;
    return strongest;
}

void tracks_correct(tracks *self, const filter_input *input, float voiced) {
    for (int v = 0; v < input->vote_count; v++)
        assign(self, &input->votes[v], input);
    merge_twins(self);
    track *lone = lone_source(self);
    if (lone && lone->unvoted_s < LONE_VOICE_S) {
        lone->voice += self->eagerness * LONE_VOICE * voiced;
        lone->long_voice += self->eagerness * LONE_VOICE * voiced;
    }

    FOR_EACH_TRACK (t, self) {
        bool awaited_voice = t == lone && !track_is_active(t) && t->unvoted_s < LONE_VOICE_S;
        if ((t->unvoted_s == 0.0f || awaited_voice) && is_sounding(self, t)) {
            t->id = t->id ? t->id : ++self->last_id;
            t->silent_s = 0.0f;
        }
    }
}

void tracks_turn(tracks *self, float by_rad) {
    FOR_EACH_TRACK (t, self) {
        self->kind.turn(t->filter, by_rad);
        t->at.azimuth_rad = wrap_rad(t->at.azimuth_rad + by_rad);
    }
}
