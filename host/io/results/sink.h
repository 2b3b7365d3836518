/* Writing a plain file with every step checked. */
#ifndef VECMR_IO_RESULTS_SINK_H
#define VECMR_IO_RESULTS_SINK_H

#include <stddef.h>

#include "core/error.h"

typedef struct byte_span {
    const void *bytes;
    size_t size;
} byte_span;

/* Makes `path` the `count` parts, one after the other. */
vecmr_status file_write(const char *path, size_t count, const byte_span *parts);

/* Waits until the file is on the disk. */
vecmr_status file_flush(const char *path);

/* Always fails: says that `path` cannot be written, for the reason in errno if it has one. */
vecmr_status file_write_failure(const char *path);

#endif
