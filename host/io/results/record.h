/* An ISMRMRD acquisition as HDF5 holds it. The header's struct is libismrmrd's, but its functions
 * are not used: they move one acquisition a call, which takes seconds for a 3D scan. */
#ifndef VECMR_IO_RESULTS_RECORD_H
#define VECMR_IO_RESULTS_RECORD_H

#include <ismrmrd/ismrmrd.h>

#include "io/hdf5.h"

#define RECORDS_NAME "dataset/data"

/* Records are moved in groups of at most so many, and of about so many bytes. */
enum { GROUP_RECORDS = 4096, GROUP_BYTES = 1 << 20 };

typedef struct record {
    ISMRMRD_AcquisitionHeader head;
    hvl_t traj; /* floats, [sample][dimension] */
    hvl_t data; /* floats, [coil][sample][re, im] */
} record;

/* The HDF5 type of a `record`. `owner` closes it. */
vecmr_status record_type(pool *owner, hid_t *type);

/* The two spaces for moving `count` records from number `first` on. */
vecmr_status record_spaces(pool *owner, hid_t dataset, size_t first, size_t count, hid_t *in_memory,
                           hid_t *in_file);

/* The format counts its flags from 1. */
#define RECORD_FLAG(name) ((uint64_t)1 << (ISMRMRD_ACQ_##name - 1))

#endif
