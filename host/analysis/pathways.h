/* The coherence pathways of a sequence in ideal fields: its extended phase graph, with each pulse
 * taken as a turn at its centre. */
#ifndef VECMR_ANALYSIS_PATHWAYS_H
#define VECMR_ANALYSIS_PATHWAYS_H

#include "core/geometry.h"
#include "model/sequence.h"

typedef struct pathway_setting {
    double gamma;
    double r1, r2; /* 1/s */
    dvec cell;     /* dephasing is counted in cycles across a box of this size */
} pathway_setting;

typedef struct pathway {
    dvec cycles;
    double complex amplitude; /* in units of the equilibrium magnetisation */
    bool is_stored;           /* along the field, where gradients leave it alone */
} pathway;

typedef struct pathway_list {
    pathway *items;
    size_t count, capacity;
} pathway_list;

/* Lists what is across the field during any readout: its dephasing against the intended echo, and
 * the greatest amplitude that it has, against the mean of the readouts' strongest pathways. Only
 * the first few hundred pulses are followed, and only the slice that is read first. */
vecmr_status pathways_at_readouts(pool *owner, const sequence *s, const pathway_setting *setting,
                                  pathway_list *out);

#endif
