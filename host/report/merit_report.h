/* The pictures and the JSON of an analysis. */
#ifndef VECMR_REPORT_MERIT_REPORT_H
#define VECMR_REPORT_MERIT_REPORT_H

#include "analysis/merit.h"
#include "report/json.h"

bool merit_has_page(const merit *m, merit_page page);
vecmr_status merit_draw_page(const char *path, const char *title, const merit *m, merit_page page);

/* One repetition of a sequence that has shots, and its k-space if the analysis has traced that. */
vecmr_status sequence_draw(const char *path, const char *title, const experiment *e,
                           const k_paths *paths);

/* Adds the figures of merit to an object. */
json_t *with_merit(json_t *object, const merit *m);

#endif
