/* Lists of blank-separated words, and text that is safe to show. */
#ifndef VECMR_CORE_WORDS_H
#define VECMR_CORE_WORDS_H

#include <stdbool.h>
#include <stddef.h>

enum { WORD_CAPACITY = 64 };

typedef struct text_list {
    size_t count;
    const char *const *items;
} text_list;

/* The place of `word` among `words`, or -1. */
int words_find(const char *words, const char *word);

/* Copies the one of `words` that takes the fewest edits to become `word`. True if it is so near
 * that it was probably meant. */
bool words_nearest(const char *words, const char *word, char nearest[WORD_CAPACITY]);

/* Puts '?' for each byte that is a control character other than a line end or is not part of a
 * valid UTF-8 character. What is left suits a terminal, XML, JSON and cairo. */
void text_make_printable(char *text);

#endif
