/* What lies behind the public handles, and the checks of arguments that the API's files share. */
#ifndef VECMR_API_HANDLES_H
#define VECMR_API_HANDLES_H

#include "engine/runtime.h"
#include "model/experiment.h"
#include "vecmr/vecmr.h"

/* The first member of each handle. It lies in its own pool, which the last user frees. */
typedef struct lifetime {
    pool owner;
    size_t users;
} lifetime;

struct vecmr_runtime {
    lifetime life;
    runtime where;
};

struct vecmr_experiment {
    lifetime life;
    const char *path;
    experiment parts;
};

/* A zeroed handle of `size` bytes with one user. NULL, with a message, on failure. */
void *handle_make(size_t size);
/* Takes a user away. `handle` may be NULL. */
void handle_release(void *handle);
/* Gives `handle` back if `status` is VECMR_OK. Otherwise releases it and gives NULL. */
void *handle_keep_if(vecmr_status status, void *handle);
/* Keeps `handle` alive for as long as `owner`. */
vecmr_status handle_retain(pool *owner, void *handle);

#define NOT_NULL(argument) \
    ((argument) ? VECMR_OK : BAD_INPUT("%s: the argument `%s` is NULL.", __func__, #argument))

/* These refuse an experiment that lacks a part, and an array that does not fit it. */
vecmr_status check_has_phantom(const vecmr_experiment *scan);
vecmr_status check_has_image(const vecmr_experiment *scan);
vecmr_status check_has_readouts(const vecmr_experiment *scan);
vecmr_status check_signal_array(const vecmr_experiment *scan, const void *signal, size_t count);
vecmr_status check_image_array(const vecmr_experiment *scan, const void *image, size_t count);

/* Sets OpenMP's thread count until the scope ends, and then gives the caller its own back. */
#define SCOPED_THREADS(count) \
    int callers_threads __attribute__((cleanup(threads_restore), unused)) = threads_replace(count)
int threads_replace(int count);
void threads_restore(const int *count);

#endif
