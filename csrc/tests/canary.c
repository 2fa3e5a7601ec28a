/* Everything that the core must not be, to show that objects.sh can fail: it allocates, keeps a
 * global, and multiplies one float at a time. */
#include <stdlib.h>

static float total = 1.0f;

void *canary(float by) {
    total *= by;
    return malloc((size_t)total);
}
