/* From a share's sites to those of the whole phantom. */
#include "engine/share.h"

#include "core/random.h"

/* Long pieces keep neighbours together, and many pieces keep the shares even. */
enum { LONGEST_PIECE = 1024, ENOUGH_ROWS = 64 };

/* Each row is dealt from a random start, so that no pattern in the phantom favours a share. */
static size_t share_spins(const phantom *self, size_t first, size_t count, spin *out)
{
    const share *s = (const share *)self;
    const phantom *whole = s->whole;
    if (s->count == 1)
        return whole->spins(whole, s->first + first, count, out);
    size_t made = 0;
    for (size_t at = first, length; at < first + count; at += length) {
        size_t row = at / s->piece;
        size_t place = (s->index + random_bits(0, row) % s->count) % s->count;
        size_t site = s->first + (row * s->count + place) * s->piece + at % s->piece;
        length = size_min(first + count - at, s->piece - at % s->piece);
        if (site < whole->site_count)
            made +=
                whole->spins(whole, site, size_min(length, whole->site_count - site), out + made);
    }
    return made;
}

share share_of(const phantom *whole, size_t first, size_t index, size_t count)
{
    size_t sites = whole->site_count - first;
    size_t piece = count == 1 ? 1 : size_min(sites / count / ENOUGH_ROWS + 1, LONGEST_PIECE);
    share s = {*whole, whole, first, index, count, piece};
    s.base.spins = share_spins;
    s.base.site_count = size_groups(sites, piece * count) * piece;
    s.base.sketch = NULL;
    return s;
}

size_t share_covered(const share *s, size_t sites)
{
    return size_min(s->first + sites * s->count, s->whole->site_count);
}
