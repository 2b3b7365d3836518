/* The HDF5 compound types of ISMRMRD acquisitions. */
#include "io/results/record.h"

#include "core/inline.h"

typedef struct member {
    const char *name;
    size_t offset, size;
    hid_t type; /* of one element, if the member is an array of them */
} member;

#define MEMBER(whole, field, kind) \
    ((member){#field, offsetof(whole, field), sizeof(((whole *)0)->field), kind})
#define COUNTER(field) MEMBER(ISMRMRD_EncodingCounters, field, H5T_NATIVE_UINT16)
#define HEAD(field, kind) MEMBER(ISMRMRD_AcquisitionHeader, field, kind)

static vecmr_status keep(pool *owner, hid_t handle)
{
    return hdf5_keep(owner, handle, "an acquisition");
}

static vecmr_status compound_of(pool *owner, size_t size, size_t count, const member *members,
                                hid_t *compound)
{
    *compound = H5Tcreate(H5T_COMPOUND, size);
    TRY(keep(owner, *compound));
    for (const member *m = members; m < members + count; m++) {
        hid_t type = m->type;
        hsize_t length = m->size / size_max(H5Tget_size(type), 1);
        if (length > 1) {
            type = H5Tarray_create2(type, 1, &length);
            TRY(keep(owner, type));
        }
        if (H5Tinsert(*compound, m->name, m->offset, type) < 0)
            return FAIL(VECMR_FAILURE, "HDF5 refuses the acquisition's member %s.", m->name);
    }
    return VECMR_OK;
}

static vecmr_status counters_type(pool *owner, hid_t *type)
{
    const member members[] = {
        COUNTER(kspace_encode_step_1),
        COUNTER(kspace_encode_step_2),
        COUNTER(average),
        COUNTER(slice),
        COUNTER(contrast),
        COUNTER(phase),
        COUNTER(repetition),
        COUNTER(set),
        COUNTER(segment),
        COUNTER(user),
    };
    return compound_of(owner, sizeof(ISMRMRD_EncodingCounters), COUNT_OF(members), members, type);
}

static vecmr_status head_type(pool *owner, hid_t *type)
{
    hid_t counters = H5I_INVALID_HID;
    TRY(counters_type(owner, &counters));
    const member members[] = {
        HEAD(version, H5T_NATIVE_UINT16),
        HEAD(flags, H5T_NATIVE_UINT64),
        HEAD(measurement_uid, H5T_NATIVE_UINT32),
        HEAD(scan_counter, H5T_NATIVE_UINT32),
        HEAD(acquisition_time_stamp, H5T_NATIVE_UINT32),
        HEAD(physiology_time_stamp, H5T_NATIVE_UINT32),
        HEAD(number_of_samples, H5T_NATIVE_UINT16),
        HEAD(available_channels, H5T_NATIVE_UINT16),
        HEAD(active_channels, H5T_NATIVE_UINT16),
        HEAD(channel_mask, H5T_NATIVE_UINT64),
        HEAD(discard_pre, H5T_NATIVE_UINT16),
        HEAD(discard_post, H5T_NATIVE_UINT16),
        HEAD(center_sample, H5T_NATIVE_UINT16),
        HEAD(encoding_space_ref, H5T_NATIVE_UINT16),
        HEAD(trajectory_dimensions, H5T_NATIVE_UINT16),
        HEAD(sample_time_us, H5T_NATIVE_FLOAT),
        HEAD(position, H5T_NATIVE_FLOAT),
        HEAD(read_dir, H5T_NATIVE_FLOAT),
        HEAD(phase_dir, H5T_NATIVE_FLOAT),
        HEAD(slice_dir, H5T_NATIVE_FLOAT),
        HEAD(patient_table_position, H5T_NATIVE_FLOAT),
        HEAD(idx, counters),
        HEAD(user_int, H5T_NATIVE_INT32),
        HEAD(user_float, H5T_NATIVE_FLOAT),
    };
    return compound_of(owner, sizeof(ISMRMRD_AcquisitionHeader), COUNT_OF(members), members, type);
}

vecmr_status record_type(pool *owner, hid_t *type)
{
    hid_t head = H5I_INVALID_HID;
    TRY(head_type(owner, &head));
    hid_t floats = H5Tvlen_create(H5T_NATIVE_FLOAT);
    TRY(keep(owner, floats));
    const member members[] = {MEMBER(record, head, head), MEMBER(record, traj, floats),
                              MEMBER(record, data, floats)};
    return compound_of(owner, sizeof(record), COUNT_OF(members), members, type);
}

vecmr_status record_spaces(pool *owner, hid_t dataset, size_t first, size_t count, hid_t *in_memory,
                           hid_t *in_file)
{
    hsize_t start = first;
    hsize_t length = count;
    *in_memory = H5Screate_simple(1, &length, NULL);
    TRY(keep(owner, *in_memory));
    *in_file = H5Dget_space(dataset);
    TRY(keep(owner, *in_file));
    if (H5Sselect_hyperslab(*in_file, H5S_SELECT_SET, &start, NULL, &length, NULL) < 0)
        return FAIL(VECMR_FAILURE, "HDF5 cannot select acquisition %zu.", first);
    return VECMR_OK;
}
