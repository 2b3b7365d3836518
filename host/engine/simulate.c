/* Runs a simulator over all sites, and takes the sum through the receiver. */
#include "engine/simulate.h"

#include "core/log.h"
#include "engine/noise.h"
#include "engine/simulator.h"

static vecmr_status sum_spins(simulator *s, cdouble *fine)
{
    site_range sites = {0, s->scene.phantom->site_count};
    while (sites.first < sites.end) {
        log_progress("simulating", (double)sites.first / (double)sites.end);
        TRY(simulator_step(s, &sites));
    }
    TRY(simulator_drain(s, fine));
    log_progress("simulating", 1);
    return VECMR_OK;
}

static vecmr_status check_finite(const experiment *e, size_t count, const float complex *signal)
{
    for (size_t i = 0; i < count; i++)
        if (!isfinite(crealf(signal[i])) || !isfinite(cimagf(signal[i])))
            return BAD_INPUT("%s: the signal overflows. Some field, drive or density is many "
                             "orders of magnitude too large; all are in SI units.",
                             e->sequence.place);
    return VECMR_OK;
}

vecmr_status simulate(const runtime *where, const experiment *e, float complex *signal,
                      simulation_report *report)
{
    SCOPED_POOL(scratch);
    simulator *s;
    cdouble *fine;
    TRY(simulator_plan(&scratch, where, e, &s));
    TRY(simulator_start(&scratch, s));
    TRY(POOL_NEW(&scratch, fine, s->chain.fine_count * e->scanner.rx_count));
    TRY(sum_spins(s, fine));
    if (s->spins == 0)
        WARN("the phantom has no spins, so the signal is 0.");
    TRY(receiver_apply(&s->chain, fine, signal));

    size_t count = e->sequence.sample_count * e->scanner.rx_count;
    TRY(check_finite(e, count, signal));
    *report = (simulation_report){
        .spins = s->spins,
        .batches = s->batches,
        .segments = s->code.segment_count + s->bloch.segment_count,
    };
    signal_levels levels = signal_finish(e, signal);
    report->signal_peak = levels.peak;
    report->signal_mean = levels.mean;
    report->noise_deviation = levels.noise;
    return VECMR_OK;
}
