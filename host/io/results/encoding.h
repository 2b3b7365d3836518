/* What an ISMRMRD header says of a sequence's k-space, found from its counters and its nominal
 * trajectory. */
#ifndef VECMR_IO_RESULTS_ENCODING_H
#define VECMR_IO_RESULTS_ENCODING_H

#include "model/experiment.h"

typedef struct counter_limits {
    int least, most, center;
} counter_limits;

/* Noise scans and navigators are not counted. */
typedef struct raw_encoding {
    counter_limits samples, counters[COUNTER_COUNT];
    /* Whether sample, line and partition step evenly along kx, ky and kz, so that a reader can
     * sort the data by the counters alone. */
    bool is_cartesian;
    dvec step; /* if so: those steps in 1/m, or 0 along an axis without any */
} raw_encoding;

bool adc_is_for_imaging(const adc_event *adc);

/* A counter as the file holds it: modulo 2¹⁶. */
uint16_t stored_counter(const adc_event *adc, counter which);

/* What is kept of one readout's nominal trajectory, in 1/m. */
typedef struct readout_path {
    dvec first, last;
    double bend;     /* the farthest that a sample lies from even steps between those two */
    size_t center;   /* the sample nearest to k = 0 */
    double distance; /* its |k| */
} readout_path;

readout_path readout_path_of(size_t count, const dvec *k);

/* The least and greatest counters, which need no trajectory. */
raw_encoding raw_encoding_of(const sequence *s);

/* Adds the centres and the grid, from a path for each readout. */
void raw_encoding_locate(raw_encoding *encoding, const sequence *s, const readout_path *paths);

/* The XML header. `owner` keeps it. */
vecmr_status raw_header(pool *owner, const char *config, const experiment *e,
                        const raw_encoding *encoding, const char **xml);

#endif
