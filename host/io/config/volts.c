/* Turns the sample's and the coil's properties into the volts of a unit signal and a noise. */
#include "io/config/volts.h"

#include "core/words.h"
#include "model/thermal.h"

/* The signal is stored in single precision. */
#define LEAST_VOLTS 1e-28
#define MOST_VOLTS 1e6
#define MOST_NOISE_FIGURE_DB 100.0

bool asks_for_volts(const setting *group)
{
    for (size_t i = 0; setting_is_group(group) && i < setting_length(group); i++)
        if (words_find(VOLTS_KEYS, setting_name(setting_item(group, i))) >= 0)
            return true;
    return false;
}

/* The volume that a density of 1 stands for. */
static vecmr_status read_volume(setting *group, const experiment *e, double *volume)
{
    bool has_cells = e->phantom && e->phantom->fills_space;
    if (!has_cells && !e->has_image && !setting_find(group, "spin_volume"))
        return BAD_SETTING(group, "a signal in volts needs the volume that a spin stands for. Set "
                                  "`spin_volume`, in cubic metres, or add an `image` group.");
    dvec cell = has_cells ? e->phantom->cell : grid_spacing(&e->image);
    *volume = cell.x * cell.y * cell.z;
    return setting_number(group, "spin_volume", UNIT_NONE, POSITIVE, volume);
}

/* A signal of 1 is a moment m across a coil field of rx_unit, and V = ω0·m·rx_unit. */
static vecmr_status read_sample(setting *group, double kelvin, experiment *e)
{
    const scanner *s = &e->scanner;
    double nuclei = WATER_PROTONS;
    double nuclear_spin = 0.5;
    double volume = 0;
    TRY(setting_number(group, "spin_density", UNIT_NONE, POSITIVE, &nuclei));
    TRY(setting_number(group, "nuclear_spin", UNIT_NONE, POSITIVE, &nuclear_spin));
    TRY(read_volume(group, e, &volume));
    if (fmod(nuclear_spin, 0.5) != 0)
        return BAD_SETTING(setting_find(group, "nuclear_spin"),
                           "`nuclear_spin` is %g, but must be a multiple of 0.5.", nuclear_spin);
    if (e->simulation.polarizing_field == 0) {
        e->simulation.polarizing_field = TWO_PI * s->frequency / s->gamma;
        e->simulation.polarized_by_b0 = true;
    }
    double moment = nuclei * volume *
                    curie_moment(s->gamma, nuclear_spin, e->simulation.polarizing_field, kelvin);
    e->receiver.volts = TWO_PI * s->frequency * moment * s->rx_unit;
    if (!(e->receiver.volts > LEAST_VOLTS && e->receiver.volts < MOST_VOLTS))
        return BAD_SETTING(group,
                           "a density of 1 would give %.3g V. Check `spin_density`, which is per "
                           "cubic metre, `spin_volume`, and scanner.rx, which is per ampere.",
                           e->receiver.volts);
    return VECMR_OK;
}

static vecmr_status read_coil_noise(setting *group, double kelvin, receiver_settings *out)
{
    double ohms = 0;
    double figure = 0;
    if (setting_find(group, "coil_temperature") || setting_find(group, "noise_figure_db"))
        TRY(setting_require(group, "resistance"));
    TRY(setting_number(group, "resistance", UNIT_RESISTANCE, NOT_NEGATIVE, &ohms));
    if (ohms > 0 && isfinite(out->snr_db))
        return BAD_SETTING(setting_find(group, "snr_db"),
                           "`snr_db` sets the noise, and so does `resistance`. Leave `snr_db` out "
                           "to have it predicted, or set `resistance` to 0.");
    TRY(setting_number(group, "coil_temperature", UNIT_TEMPERATURE, POSITIVE, &kelvin));
    TRY(setting_number(group, "noise_figure_db", UNIT_DECIBEL, NOT_NEGATIVE, &figure));
    out->noise_density = johnson_density(kelvin, ohms) * pow(10, figure / 10);
    if (figure > MOST_NOISE_FIGURE_DB || !(out->noise_density < 1))
        return BAD_SETTING(group, "the noise is beyond that of any receiver. Check `resistance`, "
                                  "`coil_temperature` and `noise_figure_db`.");
    return VECMR_OK;
}

vecmr_status read_volts(setting *group, experiment *e)
{
    double kelvin = ROOM_TEMPERATURE;
    TRY(setting_number(group, "temperature", UNIT_TEMPERATURE, POSITIVE, &kelvin));
    TRY(read_sample(group, kelvin, e));
    return read_coil_noise(group, kelvin, &e->receiver);
}
