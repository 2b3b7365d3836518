/* The picture of a run: truth, conventional and reconstructed images, error, phase and field. */
#ifndef VECMR_REPORT_OVERVIEW_H
#define VECMR_REPORT_OVERVIEW_H

#include "report/outcome.h"

/* The outcome must have an image. A volume is shown by its three central planes. */
vecmr_status overview_write(const char *path, const char *title, const outcome *o);

#endif
