/* One of several even shares of a phantom's sites, as a phantom of its own.
 *
 * The sites are cut into short pieces, and these are dealt out in rows of one piece a share. So
 * each share gets a part of every region, and as many spins as the others. */
#ifndef VECMR_ENGINE_SHARE_H
#define VECMR_ENGINE_SHARE_H

#include "model/phantom.h"

typedef struct share {
    phantom base; /* all shares have the same site_count; the last sites may be empty */
    const phantom *whole;
    size_t first; /* the sites before this are left out */
    size_t index, count;
    size_t piece; /* sites */
} share;

/* Share number `index` of `count`. */
share share_of(const phantom *whole, size_t first, size_t index, size_t count);

/* How many of the whole's sites are done once every share has done `sites`, in whole pieces. */
size_t share_covered(const share *s, size_t sites);

#endif
