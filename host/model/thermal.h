/* What a temperature does: it limits the magnetisation, and it makes a resistance noisy. */
#ifndef VECMR_MODEL_THERMAL_H
#define VECMR_MODEL_THERMAL_H

#include "core/inline.h"

#define BOLTZMANN 1.380649e-23  /* J/K */
#define H_BAR 1.054571817e-34   /* J·s */
#define WATER_PROTONS 6.67e28   /* in a cubic metre */
#define ROOM_TEMPERATURE 293.15 /* K */

/* Curie's law for one nucleus of spin I, in A·m²: γ²ħ²·I(I + 1)·B/(3kT). */
VECMR_INLINE double curie_moment(double gamma, double nuclear_spin, double tesla, double kelvin)
{
    return gamma * gamma * H_BAR * H_BAR * nuclear_spin * (nuclear_spin + 1) * tesla /
           (3 * BOLTZMANN * kelvin);
}

/* Johnson noise in V²/Hz: 4kTR. */
VECMR_INLINE double johnson_density(double kelvin, double ohms)
{
    return 4 * BOLTZMANN * kelvin * ohms;
}

#endif
