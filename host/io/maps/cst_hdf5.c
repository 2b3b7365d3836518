/* CST's HDF5 exports: a compound dataset on mesh lines, or beside a list of positions. */
#include <string.h>

#include "core/log.h"
#include "io/hdf5.h"
#include "io/maps/formats.h"

static const char *const AXES[] = {"x", "y", "z"};
static const char *const MESH_LINES[] = {"Mesh line x", "Mesh line y", "Mesh line z"};

/* A dataset whose members x, y and z are numbers, or compounds of re and im. */
typedef struct vectors {
    const char *name, *unit;
    hid_t dataset;
    hdf5_shape shape;
    bool is_complex;
} vectors;

/* The type of a compound's member, or a negative number. */
static vecmr_status member_type(pool *scratch, hid_t type, const char *name, hid_t *member)
{
    int index = H5Tget_class(type) == H5T_COMPOUND ? H5Tget_member_index(type, name) : -1;
    *member = index < 0 ? H5I_INVALID_HID : H5Tget_member_type(type, (unsigned)index);
    return index < 0 ? VECMR_OK : hdf5_keep(scratch, *member, name);
}

/* The library would leave a member that the file lacks at zero. */
static vecmr_status open_vectors(pool *scratch, hid_t file, const char *name, vectors *v)
{
    *v = (vectors){.name = name, .unit = ""};
    TRY(hdf5_dataset(scratch, file, name, &v->dataset, &v->shape));
    TRY(hdf5_attribute_text(scratch, v->dataset, "unit", &v->unit));
    hid_t type = H5Dget_type(v->dataset);
    TRY(hdf5_keep(scratch, type, name));
    for (int axis = 0; axis < 3; axis++) {
        hid_t component;
        hid_t re = H5I_INVALID_HID;
        hid_t im = H5I_INVALID_HID;
        TRY(member_type(scratch, type, AXES[axis], &component));
        if (component < 0)
            return BAD_INPUT("%s is not a field of vectors with members x, y and z. Export the H "
                             "or B field.",
                             name);
        TRY(member_type(scratch, component, "re", &re));
        TRY(member_type(scratch, component, "im", &im));
        v->is_complex |= re >= 0 && im >= 0;
    }
    return VECMR_OK;
}

/* Reads "re" or "im" of each component, or the components themselves if they are real. */
static vecmr_status read_vectors(const vectors *v, const char *part, double factor, dvec *out)
{
    SCOPED_POOL(scratch);
    hid_t component = H5T_NATIVE_DOUBLE;
    bool is_read = true;
    if (v->is_complex) {
        component = H5Tcreate(H5T_COMPOUND, sizeof(double));
        TRY(hdf5_keep(&scratch, component, v->name));
        is_read = H5Tinsert(component, part, 0, H5T_NATIVE_DOUBLE) >= 0;
    }
    hid_t type = H5Tcreate(H5T_COMPOUND, sizeof *out);
    TRY(hdf5_keep(&scratch, type, v->name));
    for (size_t axis = 0; axis < 3; axis++)
        is_read &= H5Tinsert(type, AXES[axis], axis * sizeof(double), component) >= 0;
    if (!is_read || H5Dread(v->dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, out) < 0)
        return BAD_INPUT("%s cannot be read as vectors. Export it again.", v->name);
    for (size_t i = 0; i < v->shape.count; i++)
        out[i] = dvec_scale(out[i], factor);
    return VECMR_OK;
}

/* One of the two ways in which the points are given. */
typedef struct mesh {
    vectors positions;
    double *lines[3]; /* NULL if there are positions */
    size_t sizes[3];
    const char *units[3];
} mesh;

static vecmr_status open_mesh_lines(pool *scratch, hid_t file, mesh *m)
{
    for (int axis = 0; axis < 3; axis++) {
        hdf5_shape shape;
        hid_t dataset;
        TRY(hdf5_numbers(scratch, file, MESH_LINES[axis], &shape, &m->lines[axis]));
        TRY(hdf5_dataset(scratch, file, MESH_LINES[axis], &dataset, &shape));
        TRY(hdf5_attribute_text(scratch, dataset, "unit", &m->units[axis]));
        m->sizes[axis] = shape.count;
    }
    return VECMR_OK;
}

/* Whether the shape is (nz, ny, nx), leaving aside axes of length 1. */
static bool has_shape(const hdf5_shape *shape, const size_t sizes[3])
{
    size_t rank = shape->rank;
    for (int axis = 0; axis < 3; axis++) {
        while (rank > 0 && shape->size[rank - 1] == 1)
            rank--;
        if (sizes[axis] != 1 && (rank == 0 || shape->size[--rank] != sizes[axis]))
            return false;
    }
    return shape->count == sizes[0] * sizes[1] * sizes[2];
}

static vecmr_status open_export(pool *scratch, hid_t file, const char *name, vectors *v, mesh *m)
{
    if (!name && !hdf5_has(file, "B-Field") && !hdf5_has(file, "H-Field"))
        return BAD_INPUT("the file has no dataset B-Field or H-Field, as CST writes them. Name "
                         "the field's dataset with variable.");
    if (!name)
        name = hdf5_has(file, "B-Field") ? "B-Field" : "H-Field";
    TRY(open_vectors(scratch, file, name, v));
    *m = (mesh){.sizes = {1, 1, 1}};
    if (hdf5_has(file, MESH_LINES[0]) || !hdf5_has(file, "Position")) {
        TRY(open_mesh_lines(scratch, file, m));
    } else {
        TRY(open_vectors(scratch, file, "Position", &m->positions));
        m->sizes[0] = m->positions.shape.count;
    }
    if (has_shape(&v->shape, m->sizes))
        return VECMR_OK;
    if (hdf5_has(file, "Times"))
        return BAD_INPUT("%s holds several times. Export one, or a frequency-domain field.", name);
    return BAD_INPUT("the shape of %s is not that of its %zu x %zu x %zu points. Export it again.",
                     name, m->sizes[2], m->sizes[1], m->sizes[0]);
}

static vecmr_status place_points(map_reader *r, const mesh *m)
{
    field_samples *s = &r->map->samples;
    double factors[3];
    if (!m->lines[0]) {
        TRY(map_length_factor(r, m->positions.unit, factors));
        return error_context(read_vectors(&m->positions, "re", factors[0], s->at), "%s", r->path);
    }
    for (int axis = 0; axis < 3; axis++)
        TRY(map_length_factor(r, m->units[axis], &factors[axis]));
    for (size_t i = 0; i < s->count; i++) {
        size_t row = i / m->sizes[0];
        s->at[i] = dvec_of(factors[0] * m->lines[0][i % m->sizes[0]],
                           factors[1] * m->lines[1][row % m->sizes[1]],
                           factors[2] * m->lines[2][row / m->sizes[1]]);
    }
    return VECMR_OK;
}

static bool has_only_z(const field_samples *s)
{
    for (size_t i = 0; i < s->count; i++)
        if (s->re[i].x != 0 || s->re[i].y != 0 || s->im[i].x != 0 || s->im[i].y != 0)
            return false;
    return true;
}

vecmr_status cst_hdf5_read(map_reader *r)
{
    SCOPED_POOL(scratch);
    r->map->format = "CST HDF5";
    hid_t file;
    vectors v = {.name = ""};
    mesh m = {0};
    double factor;
    dvec unused;
    TRY(hdf5_open(&scratch, r->path, &file));
    TRY(error_context(open_export(&scratch, file, r->options->variable, &v, &m), "%s", r->path));
    TRY(map_direction(r, false, &unused));
    TRY(map_allocate(r, v.shape.count, v.is_complex));
    TRY(place_points(r, &m));
    TRY(map_field_factor(r, v.unit, &factor));
    field_samples *s = &r->map->samples;
    TRY(error_context(read_vectors(&v, "re", factor, s->re), "%s", r->path));
    if (s->im)
        TRY(error_context(read_vectors(&v, "im", factor, s->im), "%s", r->path));
    if (s->im && strcmp(v.name, "B-Field") == 0 && has_only_z(s))
        WARN("%s has only a z component. CST stores B1+ and B1- that way, and they are not "
             "vectors: if this is one, export the H field instead.",
             r->path);
    return VECMR_OK;
}
