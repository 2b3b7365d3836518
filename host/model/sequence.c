/* Counts a finished sequence and lists its readouts. */
#include "model/sequence.h"

#include "core/limits.h"

static vecmr_status count_shot(sequence *s, const shot *one)
{
    double seconds = 0;
    for (size_t b = 0; b < one->block_count; b++) {
        size_t samples = one->blocks[b].adc.samples;
        if (samples > LIMIT_ADC_SAMPLES)
            return BAD_INPUT("a readout has %zu samples, but the limit is %zu. Split it.", samples,
                             LIMIT_ADC_SAMPLES);
        seconds += seconds_of(one->blocks[b].duration);
        s->acquisition_count += samples > 0;
        s->sample_count += samples;
    }
    if (seconds > LIMIT_SECONDS)
        return BAD_INPUT("a shot lasts %g s, but the limit is %g s. Times are in seconds.", seconds,
                         LIMIT_SECONDS);
    s->block_count += one->block_count;
    s->duration += seconds;
    return sequence_check_size(s->block_count, s->sample_count);
}

static void list_acquisitions(const sequence *s, acquisition *next)
{
    size_t first_sample = 0;
    for (size_t i = 0; i < s->shot_count; i++) {
        ticks clock = 0;
        for (size_t b = 0; b < s->shots[i].block_count; b++) {
            const block *now = &s->shots[i].blocks[b];
            if (now->adc.samples > 0)
                *next++ = (acquisition){&now->adc, i, clock + now->adc.delay, first_sample};
            first_sample += now->adc.samples;
            clock += now->duration;
        }
    }
}

vecmr_status sequence_check_size(size_t blocks, size_t samples)
{
    if (blocks > LIMIT_BLOCKS)
        return BAD_INPUT("the sequence has more than %zu blocks, which is the limit. Acquire "
                         "fewer lines.",
                         LIMIT_BLOCKS);
    if (samples > LIMIT_SIGNAL_VALUES)
        return BAD_INPUT("the sequence has more than %zu samples, which is the limit. Acquire "
                         "fewer of them.",
                         LIMIT_SIGNAL_VALUES);
    return VECMR_OK;
}

vecmr_status sequence_finish(pool *owner, sequence *s)
{
    s->block_count = 0;
    s->acquisition_count = 0;
    s->sample_count = 0;
    s->duration = 0;
    for (size_t i = 0; i < s->shot_count; i++)
        TRY(count_shot(s, &s->shots[i]));
    acquisition *list;
    TRY(POOL_NEW(owner, list, s->acquisition_count));
    list_acquisitions(s, list);
    s->acquisitions = list;
    return VECMR_OK;
}
