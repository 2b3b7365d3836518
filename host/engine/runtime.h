/* Where the work runs: a back end, its threads and its memory. */
#ifndef VECMR_ENGINE_RUNTIME_H
#define VECMR_ENGINE_RUNTIME_H

#include "core/pool.h"

typedef enum backend_choice { BACKEND_AUTO, BACKEND_CPU, BACKEND_CUDA } backend_choice;

/* All zero is a good default. */
typedef struct runtime_options {
    backend_choice backend;
    int device;    /* the CUDA device */
    int threads;   /* 0 for OpenMP's default */
    size_t memory; /* bytes of host memory to stay within; 0 for the machine's */
} runtime_options;

typedef struct runtime {
    struct backend *backend;
    const char *backend_name; /* "cpu" or "cuda" */
    const char *device_name;  /* the instruction set, or the card */
    int threads, rank, ranks;
    size_t memory; /* bytes */
} runtime;

/* `owner` closes it. With BACKEND_AUTO a note says which back end was taken and why. */
vecmr_status runtime_open(pool *owner, const runtime_options *options, runtime *out);

#endif
