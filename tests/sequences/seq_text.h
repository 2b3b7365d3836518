/* Small Pulseq files, written in the tests. */
#ifndef VECMR_TESTS_SEQUENCES_SEQ_TEXT_H
#define VECMR_TESTS_SEQUENCES_SEQ_TEXT_H

#define SEQ_VERSION(minor) "[VERSION]\nmajor 1\nminor " #minor "\nrevision 0\n"
#define SEQ_RASTERS                                                           \
    "[DEFINITIONS]\nGradientRasterTime 1e-5\nRadiofrequencyRasterTime 1e-6\n" \
    "AdcRasterTime 1e-7\nBlockDurationRaster 1e-5\n"

/* Nine lines each. Block durations are then in tens of microseconds. */
#define SEQ_1_4 SEQ_VERSION(4) SEQ_RASTERS
#define SEQ_1_5 SEQ_VERSION(5) SEQ_RASTERS

/* Shapes 1 and 2 are the magnitude and the times of a block pulse of 100 µs, so that 2500 Hz
 * gives 90°. */
#define SEQ_BLOCK_PULSE \
    "[SHAPES]\nshape_id 1\nnum_samples 2\n1\n1\nshape_id 2\nnum_samples 2\n0\n100\n"

#endif
