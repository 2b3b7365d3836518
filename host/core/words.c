/* Finding words, near misses among them, and bytes that are no text. */
#include "core/words.h"

#include <ctype.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "core/inline.h"

/* Moves `*words` to its next word and returns that word's length, which is 0 after the last. */
static size_t next_word(const char **words)
{
    *words += strspn(*words, " ");
    return strcspn(*words, " ");
}

int words_find(const char *words, const char *word)
{
    size_t length = 0;
    for (int place = 0; (length = next_word(&words)) > 0; place++, words += length)
        if (length == strlen(word) && strncmp(words, word, length) == 0)
            return place;
    return -1;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* How many insertions, deletions, changes and swaps of neighbours turn a into b. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[WORD_CAPACITY][WORD_CAPACITY];
    for (size_t i = 0; i <= a_length; i++)
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = size_min(size_min(cost[i - 1][j], cost[i][j - 1]) + 1,
                                   cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                best = size_min(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    return cost[a_length][b_length];
}

bool words_nearest(const char *words, const char *word, char nearest[WORD_CAPACITY])
{
    size_t word_length = strnlen(word, WORD_CAPACITY - 1);
    size_t least = SIZE_MAX;
    nearest[0] = '\0';
    for (size_t length = 0; (length = next_word(&words)) > 0; words += length) {
        size_t kept = size_min(length, WORD_CAPACITY - 1);
        size_t distance = edit_distance(words, kept, word, word_length);
        if (word_length >= 3 && strncmp(words, word, word_length) == 0)
            distance = size_min(distance, 1); /* an abbreviation */
        if (distance < least) {
            least = distance;
            (void)snprintf(nearest, WORD_CAPACITY, "%.*s", (int)kept, words);
        }
    }
    return least <= 1 + word_length / 4;
}

/* The length of the printable UTF-8 character that starts at `bytes`, or 0 if none does. */
static size_t printable_length(const unsigned char *bytes)
{
    if (bytes[0] < 0x80)
        return bytes[0] == '\n' || (bytes[0] >= ' ' && bytes[0] != 0x7f);
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return 0;
    size_t length = bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    uint32_t code = bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    static const uint32_t least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    bool noncharacter = (code >= 0xfdd0 && code <= 0xfdef) || (code & 0xfffe) == 0xfffe;
    return code >= least[length] && code <= 0x10ffff && !surrogate && !noncharacter ? length : 0;
}

void text_make_printable(char *text)
{
    while (*text) {
        size_t length = printable_length((const unsigned char *)text);
        if (length == 0)
            *text = '?';
        text += size_max(length, 1);
    }
}
