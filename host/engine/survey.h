/* Picks the spins on which a scene's errors are estimated. */
#ifndef VECMR_ENGINE_SURVEY_H
#define VECMR_ENGINE_SURVEY_H

#include "engine/scene.h"

/* Sets the scene's probes and its expected count of spins. An empty phantom has no probes. */
vecmr_status survey_spins(pool *owner, scene *s);

#endif
