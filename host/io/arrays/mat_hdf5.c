/* MAT 7.3 files as plain HDF5. matio cannot list those that Julia writes, whose class names are
 * marked as UTF-8. A variable is a dataset with its indices reversed. */
#include "io/arrays/formats.h"
#include "io/hdf5.h"

enum { NAME_CAPACITY = 256 };

/* A complex dataset is a compound of "real" and "imag". */
static vecmr_status read_part(hid_t dataset, const char *member, double *values)
{
    SCOPED_POOL(scratch);
    hid_t type = H5T_NATIVE_DOUBLE;
    if (member) {
        type = H5Tcreate(H5T_COMPOUND, sizeof *values);
        TRY(hdf5_keep(&scratch, type, member));
    }
    if ((member && H5Tinsert(type, member, 0, H5T_NATIVE_DOUBLE) < 0) ||
        H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0)
        return BAD_INPUT("the variable is not a full array of numbers, or the file is damaged.");
    return VECMR_OK;
}

static vecmr_status only_variable(hid_t file, char name[NAME_CAPACITY])
{
    H5G_info_t root;
    if (H5Gget_info(file, &root) < 0 || root.nlinks != 1 ||
        H5Lget_name_by_idx(file, ".", H5_INDEX_NAME, H5_ITER_INC, 0, name, NAME_CAPACITY,
                           H5P_DEFAULT) < 0)
        return BAD_INPUT("the file does not hold just one array. Name one with `variable`.");
    return VECMR_OK;
}

vecmr_status mat_read_as_hdf5(pool *owner, const char *path, const char *variable, array *out)
{
    SCOPED_POOL(scratch);
    hid_t file;
    hid_t dataset;
    hdf5_shape shape;
    char only[NAME_CAPACITY] = "";
    TRY(hdf5_open(&scratch, path, &file));
    if (!variable)
        TRY(only_variable(file, only));
    TRY(hdf5_dataset(&scratch, file, variable ? variable : only, &dataset, &shape));
    out->rank = shape.rank;
    for (size_t i = 0; i < shape.rank; i++)
        out->shape[i] = shape.size[shape.rank - 1 - i];
    TRY(array_count(out));
    hid_t type = H5Dget_type(dataset);
    TRY(hdf5_keep(&scratch, type, "the variable's type"));
    bool is_complex = H5Tget_class(type) == H5T_COMPOUND && H5Tget_member_index(type, "real") >= 0;
    if (H5Tget_class(type) == H5T_COMPOUND && !is_complex)
        return BAD_INPUT("the variable is not a full array of numbers.");
    TRY(array_allocate(owner, is_complex, out));
    TRY(read_part(dataset, is_complex ? "real" : NULL, out->re));
    return is_complex ? read_part(dataset, "imag", out->im) : VECMR_OK;
}
