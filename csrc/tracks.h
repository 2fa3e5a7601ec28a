/* Gives votes to tracks, and decides which tracks are talkers: birth, activity, death and ids. */
#ifndef DOA_TRACKS_H
#define DOA_TRACKS_H

#include "filter.h"

/* More than are reported: clatter and echoes need tracks too, to keep their votes from talkers. */
#define MAX_TRACKS 10

typedef struct {
    bool used;
    int64_t id; /* 0 until it proves to be a talker */
    void *filter;
    belief at;
    float slant_size; /* typical length of its votes' slants */
    float height;
    float presence; /* recent evidence of a source */
    float history;  /* the same, over seconds */
    float voice;    /* evidence of a voice, over seconds */
    float voice_now;
    float unvoted_s;  /* since its last vote */
    float silent_s;   /* since it was last sure to be sounding */
    float sounding_s; /* how long it has been active */
    float extended_s;
} track;

typedef struct {
    filter_kind kind;
    track slots[MAX_TRACKS];
    int64_t last_id, primary;
    float eagerness; /* from the sensitivity; scales all evidence */
    float voiced;
} tracks;

void tracks_place(tracks *self, arena *memory, const doa_config *config);

/* Moves every track on by `dt_s`, and drops those that have been silent too long. */
void tracks_predict(tracks *self, float dt_s, const filter_input *input);

/* Where the recent tracks are expected, as slants. Returns the count. */
int tracks_hints(const tracks *self, const geometry *array, vec3 hints[MAX_TRACKS]);

void tracks_correct(tracks *self, const doa_config *config, const filter_input *input);

void tracks_turn(tracks *self, float by_rad);

bool track_is_active(const track *self);

#endif
