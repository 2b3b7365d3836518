/* Complex arrays for NumPy, MATLAB and BART. */
#ifndef VECMR_IO_RESULTS_EXPORT_H
#define VECMR_IO_RESULTS_EXPORT_H

/* Bits, in the order of EXPORT_FORMAT_WORDS. */
typedef enum export_format { EXPORT_NPY = 1, EXPORT_MAT = 2, EXPORT_CFL = 4 } export_format;
#define EXPORT_FORMAT_WORDS "npy mat cfl"

#endif
