/* Reading raw data: picks the reader, and refuses values that are not finite. */
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "io/results/measured.h"
#include "io/results/raw.h"

static bool ends_in(const char *path, const char *ending)
{
    const char *dot = strrchr(path, '.');
    return dot && strcasecmp(dot, ending) == 0;
}

static vecmr_status check_finite(const signal_target *t)
{
    for (size_t i = 0; i < t->sequence->acquisition_count; i++) {
        const acquisition *a = &t->sequence->acquisitions[i];
        const float complex *values = t->signal + a->first_sample * t->coils;
        for (size_t n = 0; n < a->adc->samples * t->coils; n++)
            if (!isfinite(crealf(values[n])) || !isfinite(cimagf(values[n])))
                return BAD_INPUT(
                    "%s: sample %zu of readout %zu, coil %zu (each counted from 1), is "
                    "NaN or infinite. Mend the data, or set that sample to 0.",
                    t->path, n / t->coils + 1, i + 1, n % t->coils + 1);
    }
    return VECMR_OK;
}

vecmr_status raw_read(const char *path, const char *variable, const experiment *e,
                      float complex *signal)
{
    SCOPED_POOL(scratch);
    signal_target target = {path, &e->sequence, e->scanner.rx_count, signal};
    if (variable && !ends_in(path, ".mat"))
        return BAD_INPUT("%s: only a MAT file has variables. Leave out --variable.", path);
    if (ends_in(path, ".mat") || ends_in(path, ".npy")) {
        array values;
        TRY(array_read(&scratch, path, variable, &values));
        TRY(error_context(signal_from_array(&values, ends_in(path, ".npy"), &target), "%s", path));
    } else if (access(path, R_OK) == 0 && !hdf5_is_file(path)) {
        return BAD_INPUT("%s: this is no ISMRMRD file, and its name does not end in .mat or .npy. "
                         "Give the raw data in one of these forms.",
                         path);
    } else {
        hid_t file = H5I_INVALID_HID;
        TRY(hdf5_open(&scratch, path, &file));
        TRY(raw_header_compare(path, file, &e->scanner));
        TRY(error_context(signal_from_ismrmrd(file, &target), "%s", path));
    }
    return check_finite(&target);
}
