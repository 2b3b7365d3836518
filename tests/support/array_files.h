/* Small array files in the test's own folder. Each function returns the file's path. */
#ifndef VECMR_TESTS_ARRAY_FILES_H
#define VECMR_TESTS_ARRAY_FILES_H

#include <hdf5.h>
#include <nifti1.h>

#include "support/support.h"

const char *bytes_file(const char *name, const void *bytes, size_t size);

/* `shape` is a Python tuple, and `type` is such as "<f8". */
const char *npy_file(const char *name, const char *type, bool fortran_order, const char *shape,
                     const void *values, size_t size);

/* For float32 voxels of 1 mm that are not placed. */
nifti_1_header nifti_header_of(short nx, short ny, short nz);
const char *nifti_file(const char *name, nifti_1_header header, const void *values, size_t size);

/* Adds a dataset of doubles, with the groups above it, to a file that is made if need be. */
const char *hdf5_file_with(const char *name, const char *dataset, int rank, const hsize_t *shape,
                           const double *values);

#endif
