/* Simulation and reconstruction into the caller's arrays. */
#include "analysis/spoiling.h"
#include "api/handles.h"
#include "engine/simulate.h"
#include "recon/reconstruct.h"

vecmr_status vecmr_simulate(vecmr_runtime *where, const vecmr_experiment *scan,
                            vecmr_complex *signal, size_t value_count)
{
    TRY(NOT_NULL(where));
    TRY(NOT_NULL(scan));
    TRY(check_has_phantom(scan));
    TRY(check_signal_array(scan, signal, value_count));
    SCOPED_THREADS(where->where.threads);
    TRY(spoiling_warn(&scan->parts));
    simulation_report report;
    return simulate(&where->where, &scan->parts, signal, &report);
}

vecmr_status vecmr_reconstruct(vecmr_runtime *where, const vecmr_experiment *scan,
                               const vecmr_complex *signal, size_t value_count,
                               vecmr_complex *image, size_t voxel_count)
{
    TRY(NOT_NULL(where));
    TRY(NOT_NULL(scan));
    TRY(check_signal_array(scan, signal, value_count));
    TRY(check_image_array(scan, image, voxel_count));
    for (size_t i = 0; i < value_count; i++)
        if (!isfinite(crealf(signal[i])) || !isfinite(cimagf(signal[i])))
            return BAD_INPUT("value %zu of the signal is not a finite number.", i);
    SCOPED_THREADS(where->where.threads);
    SCOPED_POOL(scratch);
    reconstruction_report report;
    return reconstruct(&scratch, &where->where, &scan->parts, signal, image, &report);
}
