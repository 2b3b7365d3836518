/* A hash table with linear probing, kept at most half full. */
#include "core/intern.h"

#include <string.h>

#include "core/inline.h"
#include "core/random.h"

typedef struct intern_slot {
    uint64_t hash; /* odd; 0 in an empty slot */
    size_t number, offset, size;
} intern_slot;

static uint64_t hash_of(const char *key, size_t size)
{
    uint64_t hash = size;
    for (size_t at = 0; at < size; at += sizeof hash) {
        uint64_t piece = 0;
        memcpy(&piece, key + at, size_min(sizeof piece, size - at));
        hash = random_bits(hash, piece);
    }
    return hash | 1;
}

/* The slot that holds the string, or the empty one where it belongs. */
static intern_slot *slot_for(const interner *table, uint64_t hash, const void *key, size_t size)
{
    for (size_t i = hash >> 1;; i++) {
        intern_slot *slot = &table->slots[i & (table->slot_count - 1)];
        if (!slot->hash || (slot->hash == hash && slot->size == size &&
                            memcmp(table->bytes + slot->offset, key, size) == 0))
            return slot;
    }
}

static vecmr_status grow(interner *table)
{
    const intern_slot *old = table->slots;
    size_t old_count = table->slot_count;
    intern_slot *larger;
    TRY(POOL_NEW(table->owner, larger, size_max(64, 2 * old_count)));
    table->slots = larger;
    table->slot_count = size_max(64, 2 * old_count);
    for (size_t i = 0; i < old_count; i++)
        if (old[i].hash)
            *slot_for(table, old[i].hash, table->bytes + old[i].offset, old[i].size) = old[i];
    return VECMR_OK;
}

vecmr_status intern(interner *table, const void *key, size_t size, interned *out)
{
    TRY(POOL_RESERVE(table->owner, table->bytes, table->capacity, table->size + size));
    if (2 * table->count >= table->slot_count)
        TRY(grow(table));
    uint64_t hash = hash_of(key, size);
    intern_slot *slot = slot_for(table, hash, key, size);
    out->is_new = !slot->hash;
    if (out->is_new) {
        *slot = (intern_slot){hash, table->count++, table->size, size};
        memcpy(table->bytes + table->size, key, size);
        table->size += size;
    }
    out->number = slot->number;
    out->offset = slot->offset;
    return VECMR_OK;
}

bool intern_find(const interner *table, const void *key, size_t size, interned *out)
{
    if (table->count == 0)
        return false;
    const intern_slot *slot = slot_for(table, hash_of(key, size), key, size);
    *out = (interned){slot->number, slot->offset, false};
    return slot->hash != 0;
}
