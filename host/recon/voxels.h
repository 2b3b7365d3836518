/* The unknowns of a reconstruction, as a phantom with a unit spin at the centre of each voxel. */
#ifndef VECMR_RECON_VOXELS_H
#define VECMR_RECON_VOXELS_H

#include "model/experiment.h"

typedef struct voxels {
    phantom base; /* no site is empty */
    const grid *image;
    uint32_t *indices; /* [site]: its place in the image */
    float *r1, *r2;    /* [place in the image], or NULL */
} voxels;

/* Those within the reconstruction's mask. They relax as the phantom does, if it asks for that. */
vecmr_status voxels_make(pool *owner, const experiment *e, voxels *out);

#endif
