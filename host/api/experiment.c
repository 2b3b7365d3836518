/* The experiment handle: loading it, its sizes, and whether the caller's arrays fit them. */
#include <locale.h>
#include <string.h>

#include "api/handles.h"
#include "io/config/read.h"
#include "io/results/raw.h"

static void free_locale(void *locale)
{
    freelocale(locale);
}

static void restore_locale(void *locale)
{
    uselocale(locale);
}

/* Files have decimal points, whatever locale the calling program has set. */
static vecmr_status use_plain_locale(pool *scope)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return FAIL(VECMR_NO_MEMORY, "out of memory.");
    TRY(pool_defer(scope, free_locale, plain));
    return pool_defer(scope, restore_locale, uselocale(plain));
}

static vecmr_status load(vecmr_experiment *scan, const char *path, const char *const *overrides,
                         size_t override_count)
{
    SCOPED_POOL(scope);
    TRY(use_plain_locale(&scope));
    pool *owner = &scan->life.owner;
    /* The tree may keep pointers to its name and overrides, and outlives the caller's. */
    const char **kept;
    TRY(POOL_NEW(owner, kept, override_count));
    for (size_t i = 0; i < override_count; i++) {
        if (!overrides || !overrides[i])
            return BAD_INPUT("%s: override %zu of %zu is NULL.", path, i + 1, override_count);
        TRY(pool_printf(owner, &kept[i], "%s", overrides[i]));
    }
    TRY(pool_printf(owner, &scan->path, "%s", path));
    setting *root;
    TRY(settings_read(owner, scan->path, override_count, kept, &root));
    return read_experiment(owner, root, &scan->parts);
}

vecmr_status vecmr_experiment_load(const char *path, const char *const *overrides,
                                   size_t override_count, vecmr_experiment **out)
{
    TRY(NOT_NULL(out));
    *out = NULL;
    TRY(NOT_NULL(path));
    vecmr_experiment *made = handle_make(sizeof *made);
    vecmr_status status = made ? load(made, path, overrides, override_count) : VECMR_NO_MEMORY;
    *out = handle_keep_if(status, made);
    return status;
}

void vecmr_experiment_free(vecmr_experiment *handle)
{
    handle_release(handle);
}

size_t vecmr_experiment_samples(const vecmr_experiment *handle)
{
    return handle ? handle->parts.sequence.sample_count : 0;
}

size_t vecmr_experiment_coils(const vecmr_experiment *handle)
{
    return handle ? handle->parts.scanner.rx_count : 0;
}

size_t vecmr_experiment_voxels(const vecmr_experiment *handle)
{
    return handle && handle->parts.has_image ? grid_count(&handle->parts.image) : 0;
}

size_t vecmr_experiment_readouts(const vecmr_experiment *handle)
{
    return handle ? handle->parts.sequence.acquisition_count : 0;
}

size_t vecmr_experiment_readout_samples(const vecmr_experiment *handle, size_t readout)
{
    if (readout >= vecmr_experiment_readouts(handle))
        return 0;
    return handle->parts.sequence.acquisitions[readout].adc->samples;
}

vecmr_status vecmr_experiment_grid(const vecmr_experiment *handle, size_t shape[3], double fov[3],
                                   double center[3])
{
    TRY(NOT_NULL(handle));
    TRY(check_has_image(handle));
    const grid *image = &handle->parts.image;
    for (int axis = 0; axis < 3; axis++) {
        if (shape)
            shape[axis] = image->size[axis];
        if (fov)
            fov[axis] = dvec_at(image->fov, axis);
        if (center)
            center[axis] = dvec_at(image->center, axis);
    }
    return VECMR_OK;
}

vecmr_status vecmr_experiment_truth(const vecmr_experiment *handle, float *density,
                                    size_t voxel_count)
{
    TRY(NOT_NULL(handle));
    TRY(check_has_phantom(handle));
    TRY(check_image_array(handle, density, voxel_count));
    memset(density, 0, voxel_count * sizeof *density);
    return phantom_average(handle->parts.phantom, &handle->parts.image,
                           (phantom_maps){.density = density});
}

vecmr_status vecmr_experiment_read_signal(const vecmr_experiment *handle, const char *path,
                                          const char *variable, vecmr_complex *signal,
                                          size_t value_count)
{
    TRY(NOT_NULL(handle));
    TRY(NOT_NULL(path));
    TRY(check_signal_array(handle, signal, value_count));
    SCOPED_POOL(scope);
    TRY(use_plain_locale(&scope));
    return raw_read(path, variable, &handle->parts, signal);
}

vecmr_status check_has_phantom(const vecmr_experiment *scan)
{
    if (!scan->parts.phantom)
        return BAD_INPUT("%s: there is no phantom. Add a `phantom` group.", scan->path);
    return VECMR_OK;
}

vecmr_status check_has_image(const vecmr_experiment *scan)
{
    if (!scan->parts.has_image)
        return BAD_INPUT("%s: there is no grid for an image. Add an `image` group.", scan->path);
    return VECMR_OK;
}

vecmr_status check_has_readouts(const vecmr_experiment *scan)
{
    if (vecmr_experiment_samples(scan) == 0)
        return BAD_INPUT("%s: there is no readout. Add an ADC.", scan->parts.sequence.place);
    return VECMR_OK;
}

vecmr_status check_signal_array(const vecmr_experiment *scan, const void *signal, size_t count)
{
    TRY(check_has_readouts(scan));
    size_t samples = vecmr_experiment_samples(scan);
    size_t coils = vecmr_experiment_coils(scan);
    if (!signal || count != samples * coils)
        return BAD_INPUT("%s: a signal has %zu values (%zu samples times %zu coils), but the "
                         "array has %zu.",
                         scan->path, samples * coils, samples, coils, signal ? count : 0);
    return VECMR_OK;
}

vecmr_status check_image_array(const vecmr_experiment *scan, const void *image, size_t count)
{
    TRY(check_has_image(scan));
    if (!image || count != vecmr_experiment_voxels(scan))
        return BAD_INPUT("%s: an image has %zu voxels, but the array has %zu.", scan->path,
                         vecmr_experiment_voxels(scan), image ? count : 0);
    return VECMR_OK;
}
