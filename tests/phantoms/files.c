/* Label volumes, maps, JEMRIS samples and KomaMRI files. */
#include <stdlib.h>

#include "core/constants.h"
#include "phantoms/made.h"
#include "support/array_files.h"

static const char *file_keys(const char *path, const char *more)
{
    return text_of("type = \"file\"; path = \"%s\"; %s", path, more);
}

static const char *outside_keys(const char *name, const char *more)
{
    return file_keys(realpath(outside_data(name), (char[4096]){0}), more);
}

static const char *labels(const char *more)
{
    const char *path = npy_file("labels.npy", "|u1", true, "(3, 2)", "\0\1\2\2\2\7", 6);
    return file_keys(path, more);
}

Test(label_volume, tissues_come_from_a_list_a_table_or_the_head)
{
    scratch_file("t.csv", "label,name,density,T1,T2\n-,,-,ms,ms\n1,ликвор,1,3702,329\n"
                          "2,grey,0.86,326.7,83\n7,skull,0,0,0\n");
    const char *tables[] = {"\"head\"", "\"t.csv\"",
                            "( { label = 1; t2 = 0.329; }, { label = 7; density = 0; },"
                            "  { label = 2; density = 0.86; t1 = 0.3267; } )"};
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        made_phantom m = make_phantom(
            NULL, labels(text_of("voxel_size = [0.002, 0.003]; tissues = %s;", tables[i])));
        cr_assert_eq(m.count, 4);
        ASSERT_NEAR(m.total, 1 + 3 * 0.86, 1e-12);
        ASSERT_NEAR(spin_at(m, 0, -0.003, 0).r2, 1 / 0.329, 1e-12);
        ASSERT_NEAR(spin_at(m, -0.002, 0, 0).r1, 1 / 0.3267, 1e-12);
    }
}

Test(label_volume, what_is_missing_is_asked_for)
{
    assert_phantom_refused(NULL, labels("tissues = \"head\";"), "voxel_size");
    assert_phantom_refused(NULL, labels("voxel_size = 1; tissues = ( { label = 1; } );"),
                           "label 2");
    assert_phantom_refused(NULL,
                           labels("voxel_size = 1; tissues = ( { label = 1; }, { label = 1; } );"),
                           "two tissues");
    assert_phantom_refused(NULL, labels("voxel_size = 1; resample = true;"), "needs an `image`");
    logged();
    cr_assert(make_phantom(NULL, labels("voxel_size = 1;")).total == 14);
    assert_contains(logged(), "If they are labels");
}

Test(label_volume, the_mni_brain_has_the_voxels_that_scipy_counts)
{
    phantom *p;
    ASSERT_OK(phantom_from(
        NULL, outside_keys("paper/MNIbrain.mat", "voxel_size = \"1 mm\"; tissues = \"head\";"),
        &p));
    size_t count = 0;
    size_t grey = 0;
    spin spins[180];
    cr_assert_eq(p->site_count, 180 * 216 * 180);
    for (size_t first = 0; first < p->site_count; first += 180)
        for (size_t made = p->spins(p, first, 180, spins); made-- > 0; count++)
            grey += fabs(spins[made].r1 * 0.3267 - 1) < 1e-9;
    cr_assert_eq(grey, 902912);
    cr_assert_eq(count, p->site_count - 2900023 - 362561); /* less background and skull */
}

/* Two voxels of 10 mm, at x = 20 and 10 mm. */
static const char *pair(const char *name, float first, float second)
{
    nifti_1_header h = nifti_header_of(2, 1, 1);
    h.sform_code = NIFTI_XFORM_SCANNER_ANAT;
    h.srow_x[0] = -10;
    h.srow_x[3] = 20;
    h.srow_y[1] = h.srow_z[2] = 10;
    return nifti_file(name, h, (float[]){first, second}, 8);
}

Test(tissue_maps, each_property_may_be_a_map_that_the_affine_places)
{
    pair("t1.nii", 500, 250);
    pair("df.nii", -5, 7);
    logged();
    made_phantom m = make_phantom(NULL, file_keys(pair("pd.nii", 0.5F, 0.25F),
                                                  "t1 = { path = \"t1.nii\"; unit = \"ms\"; }; t2 "
                                                  "= \"50 ms\"; off_resonance = \"df.nii\";"));
    spin s = spin_at(m, 0.01, 0, 0);
    cr_assert(m.count == 2 && s.density == 0.25 && s.r1 == 4 && s.r2 == 20 && s.off_resonance == 7);
    assert_contains(logged(), "df.nii is taken to be in Hz");
    m = make_phantom(
        NULL, file_keys("pd.nii", "t1 = \"t1.nii\"; time_unit = \"ms\"; center = [0, 1, 0];"));
    cr_assert(spin_at(m, 0.01, 1, 0).r1 == 2);
    assert_phantom_refused(NULL, file_keys("pd.nii", "t1 = \"t1.nii\";"), "time_unit = \"ms\"");
}

Test(tissue_maps, an_image_samples_the_file_so_that_density_is_per_image_voxel)
{
    const grid *image = image_of(32, 1, 1, 0.002);
    const char *path = pair("pd.nii", 0.5F, 0.25F);
    const float *density =
        density_map(make_phantom(image, file_keys(path, "isochromats = [2, 2];")), image);
    cr_assert(density[16 + 2] == 0 && density[16 + 3] == 0.25F && density[16 + 7] == 0.25F);
    cr_assert(density[16 + 8] == 0.5F && density[16 + 12] == 0.5F && density[16 + 13] == 0);
    made_phantom kept = make_phantom(image, file_keys(path, "resample = false;"));
    cr_assert(kept.count == 2 && kept.total == 0.75);
}

Test(tissue_maps, voxels_of_a_failed_fit_are_left_out_and_counted)
{
    const float failures[] = {0, -1, NAN};
    logged();
    for (size_t i = 0; i < COUNT_OF(failures); i++) {
        pair("t2.nii", 0.125F, failures[i]);
        made_phantom m = make_phantom(NULL, file_keys(pair("pd.nii", 1, 1), "t2 = \"t2.nii\";"));
        cr_assert(m.count == 1 && m.spins[0].r2 == 8);
    }
    assert_contains(logged(), "1 voxels are left empty");
}

Test(tissue_maps, arrays_that_do_not_fit_are_refused)
{
    const float ones[] = {1, 1, 1, 1};
    const char *density = pair("pd.nii", 1, 1);
    nifti_1_header moved = nifti_header_of(2, 1, 1);
    moved.qform_code = NIFTI_XFORM_SCANNER_ANAT;
    nifti_file("moved.nii", moved, ones, 8);
    nifti_file("wide.nii", nifti_header_of(4, 1, 1), ones, 16);
    assert_phantom_refused(NULL, file_keys(density, "t1 = \"moved.nii\";"), "other voxels");
    assert_phantom_refused(NULL, file_keys(density, "t1 = \"wide.nii\";"), "other voxels");
    assert_phantom_refused(NULL,
                           file_keys(npy_file("a.npy", "<f4", true, "(1, 1, 2, 2)", ones, 16), ""),
                           "three dimensions");
    assert_phantom_refused(NULL, file_keys(npy_file("a.npy", "<c8", true, "(2,)", ones, 16), ""),
                           "complex");
}

Test(tissue_maps, a_picture_in_text_has_its_first_row_at_the_top)
{
    made_phantom m =
        make_phantom(NULL, file_keys(scratch_file("a.csv", "0,0.5\n0.25,0\n"), "voxel_size = 1;"));
    cr_assert(spin_at(m, 0, 0, 0).density == 0.5 && spin_at(m, -1, -1, 0).density == 0.25);
    const char *list = scratch_file("b.csv", "x,y,z,density\n1,2,3,4\n");
    assert_phantom_refused(NULL, file_keys(list, "voxel_size = 1;"), "no header");
    cr_assert(spin_at(make_phantom(NULL, file_keys(list, "")), 1, 2, 3).density == 4);
}

static const char *jemris_file(const char *name, hsize_t properties, double r1)
{
    double data[2][1][3][5] = {[1][0][2] = {0.5, r1, 0.02, 0.05, TWO_PI * 30}};
    hdf5_file_with(name, "/sample/data", 4, (hsize_t[]){2, 1, 3, properties}, &data[0][0][0][0]);
    hdf5_file_with(name, "/sample/resolution", 1, (hsize_t[]){3}, (double[]){2, 3, 4});
    return hdf5_file_with(name, "/sample/offset", 1, (hsize_t[]){3}, (double[]){10, 20, 30});
}

Test(jemris, a_sample_is_in_millimetres_milliseconds_and_radians)
{
    const char *path = jemris_file("a.h5", 5, 0.001);
    made_phantom m = make_phantom(NULL, file_keys(path, ""));
    spin s = spin_at(m, 0.012, 0.02, 0.032);
    cr_assert(m.count == 1 && s.density == 0.5 && s.r1 == 1 && s.r2 == 20);
    ASSERT_NEAR(s.off_resonance, 30, 1e-12);
    /* The quartiles of a Lorentzian line are at its half width. */
    m = make_phantom(NULL, file_keys(path, "isochromats = [2, 1];"));
    ASSERT_NEAR(fabs(m.spins[0].off_resonance - 30), (50 - 20) / TWO_PI, 1e-9);
    assert_phantom_refused(NULL, file_keys(jemris_file("b.h5", 4, 0), ""), "[z][y][x][5]");
    assert_phantom_refused(NULL, file_keys(jemris_file("c.h5", 5, NAN), ""), "c.h5: voxel 5");
}

Test(jemris, the_sphere_has_7825_spins)
{
    made_phantom m = make_phantom(NULL, outside_keys("jemris/sphere_chemical_shift.h5", ""));
    cr_assert(m.count == 7825 && m.total == 7825);
    ASSERT_NEAR(m.phantom->off_resonance_most, 200 / TWO_PI, 1e-9);
}

static const char *koma_dataset(const char *dataset, hsize_t count, double value)
{
    return hdf5_file_with("a.phantom", dataset, 1, &count, (double[]){value, value, value});
}

Test(koma, absent_datasets_take_defaults_and_bad_ones_are_refused)
{
    const char *keys = file_keys(koma_dataset("/contrast/ρ", 2, 0.5), "");
    assert_phantom_refused(NULL, keys, "neither a JEMRIS sample");
    koma_dataset("/position/y", 2, 0.1);
    koma_dataset("/contrast/T2", 2, 0.05);
    koma_dataset("/contrast/Δw", 2, -TWO_PI);
    made_phantom m = make_phantom(NULL, keys);
    spin s = spin_at(m, 0, 0.1, 0);
    cr_assert(m.count == 2 && s.density == 0.5 && s.r1 == 0 && s.r2 == 20 && s.off_resonance == -1);
    koma_dataset("/contrast/T1", 2, -1);
    assert_phantom_refused(NULL, keys, "a.phantom: spin 1");
    koma_dataset("/position/x", 3, 0);
    assert_phantom_refused(NULL, keys, "/position/x has 3 values");
}

Test(koma, the_brain_has_the_sums_that_h5py_finds_and_its_motion_is_mentioned)
{
    logged();
    made_phantom m = make_phantom(NULL, outside_keys("jemris/koma_brain_motion.phantom", ""));
    double t2 = 0;
    double radians = 0;
    for (const spin *s = m.spins; s < m.spins + m.count; s++) {
        t2 += 1 / s->r2;
        radians += TWO_PI * s->off_resonance;
    }
    cr_assert_eq(m.count, 6506);
    ASSERT_NEAR(m.total, 5647.6, 1e-6);
    ASSERT_NEAR(t2, 896.826, 1e-6);
    ASSERT_NEAR(radians, -210109.7167, 1e-3);
    assert_contains(logged(), "motion, which is ignored");
}
