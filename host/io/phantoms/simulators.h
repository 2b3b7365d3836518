/* The HDF5 phantoms of other simulators. */
#ifndef VECMR_IO_PHANTOMS_SIMULATORS_H
#define VECMR_IO_PHANTOMS_SIMULATORS_H

#include "io/hdf5.h"
#include "model/phantoms/spin_list.h"
#include "model/phantoms/volume.h"

/* Messages lack the file's name. */
bool jemris_is_sample(hid_t file);
vecmr_status jemris_read(pool *owner, hid_t file, volume *out);

bool koma_is_phantom(hid_t file);
vecmr_status koma_read(pool *owner, hid_t file, const char *path, listed_spins *out);

#endif
