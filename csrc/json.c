/* Estimates as JSON lines. Writing them in Python would slow `track` down. */
#include <math.h>

#include "doa.h"

static char *put_text(char *at, const char *text) {
    while (*text)
        *at++ = *text++;
    return at;
}

/* `units` over 10^decimals. */
static char *put_fixed(char *at, int64_t units, int decimals) {
    char digits[24];
    int count = 0;
    if (units < 0)
        *at++ = '-';
    for (uint64_t rest = units < 0 ? -(uint64_t)units : (uint64_t)units; rest || count <= decimals;
         rest /= 10)
        digits[count++] = (char)('0' + rest % 10);
    while (count-- > 0) {
        *at++ = digits[count];
        if (count == decimals && decimals > 0)
            *at++ = '.';
    }
    return at;
}

static char *put_tenths(char *at, const char *key, float value) {
    at = put_text(at, key);
    return isnan(value) ? put_text(at, "null") : put_fixed(at, llrint(10.0 * value), 1);
}

static char *put_source(char *at, const doa_source *source) {
    at = put_fixed(put_text(at, "{\"id\": "), source->id, 0);
    at = put_fixed(put_text(at, ", \"azimuth_deg\": "), llrint(10.0 * source->azimuth_deg) % 3600,
                   1);
    at = put_tenths(at, ", \"elevation_deg\": ", source->elevation_deg);
    at = put_tenths(at, ", \"rate_deg_s\": ", source->rate_deg_s);
    at = put_tenths(at, ", \"sigma_deg\": ", source->sigma_deg);
    at = put_fixed(put_text(at, ", \"confidence\": "), llrint(100.0 * source->confidence), 2);
    return put_text(at, source->active ? ", \"active\": true}" : ", \"active\": false}");
}

size_t doa_write_json(const doa_estimate *estimates, size_t count, char *text) {
    char *at = text;
    for (const doa_estimate *estimate = estimates; estimate < estimates + count; estimate++) {
        at = put_fixed(put_text(at, "{\"t\": "), llrint(1000.0 * estimate->t_s), 3);
        at = put_text(at, ", \"primary\": ");
        at = estimate->primary ? put_fixed(at, estimate->primary, 0) : put_text(at, "null");
        at = put_text(at, ", \"sources\": [");
        for (int k = 0; k < estimate->source_count; k++)
            at = put_source(put_text(at, k ? ", " : ""), &estimate->sources[k]);
        at = put_text(at, "]}\n");
    }
    return (size_t)(at - text);
}
