/* Seeded experiments that go through every kind of segment. */
#include "support/scan.h"

/* One call of the generator a statement, as the order of arguments is not defined. */
static const char *numbers(uint64_t *state, int count, double low, double high)
{
    const char *text = text_of("%.6e", random_between(state, low, high));
    return count == 1 ? text : text_of("%s, %s", text, numbers(state, count - 1, low, high));
}

static int choice(uint64_t *state, int count)
{
    return (int)random_between(state, 0, count);
}

static const char *formula(uint64_t *state, double slope, double curvature)
{
    double c[4];
    for (int k = 0; k < 4; k++)
        c[k] = random_between(state, -1, 1) * (k < 3 ? slope : curvature);
    return text_of("\"(%.6f)*x + (%.6f)*y + (%.6f)*z + (%.6f)*x*y\"", c[0], c[1], c[2], c[3]);
}

static const char *uneven_field(uint64_t *state, double slope, double curvature)
{
    const char *bx = formula(state, slope, curvature);
    const char *by = formula(state, slope, curvature);
    return text_of("{ type = \"expression\"; bx = %s; by = %s; bz = %s; }", bx, by,
                   formula(state, slope, curvature));
}

static const char *coils(uint64_t *state, int count)
{
    const char *re = numbers(state, 3, -1, 1);
    const char *im = numbers(state, 3, -0.5, 0.5);
    const char *coil = text_of("({ type = \"uniform\"; value = [%s]; imag = [%s]; }, %s)", re, im,
                               uneven_field(state, 2, 5));
    return count == 1 ? coil : text_of("%s, %s", coil, coils(state, count - 1));
}

static const char *scanner_text(uint64_t *state)
{
    const char *axis = numbers(state, 3, -1, 1);
    const char *b0 = text_of("({ type = \"uniform\"; value = [0, 0, 0.05]; rotate = { axis = [%s]; "
                             "angle = %s; }; }, ",
                             axis, numbers(state, 1, 0, 180));
    b0 = text_of("%s%s)", b0, uneven_field(state, 4e-4, 2e-3));
    const char *own = uneven_field(state, 0.6, 3);
    const char *tx = coils(state, 1 + choice(state, 2));
    const char *rx = coils(state, 1 + choice(state, 3));
    return text_of("scanner = { b0 = %s; channels = { own = %s; }; tx = (%s); rx = (%s); };\n", b0,
                   own, tx, rx);
}

static const char *phantom_text(uint64_t *state, size_t count)
{
    const char *list = "x,y,z,density,t1,t2,off_resonance\n";
    for (size_t i = 0; i < count; i++) {
        const char *position = numbers(state, 3, -0.05, 0.05);
        const char *density = numbers(state, 1, 0.2, 1);
        const char *t1 = numbers(state, 1, 0.02, 0.3);
        const char *t2 = numbers(state, 1, 0.004, 0.02);
        list = text_of("%s%s, %s, %s, %s, %s\n", list, position, density, t1, t2,
                       numbers(state, 1, -200, 200));
    }
    return text_of("phantom = { type = \"spins\"; path = \"%s\"; };\n",
                   scratch_file(text_of("spins%llx.csv", (unsigned long long)*state), list));
}

static const char *drive_text(uint64_t *state, double size)
{
    const char *names[] = {"gx", "gy", "gz", "own"};
    const char *text = "";
    for (int k = 0; k < 4; k++)
        if (choice(state, 3))
            text = text_of("%s %s = %s;", text, names[k], numbers(state, 1, -size, size));
    return text_of("drive = {%s };", text);
}

static const char *event_text(uint64_t *state, const char *name, const char *rest)
{
    const char *phase = numbers(state, 1, -180, 180);
    return text_of("%s = { %s phase = %s; offset = %s; };", name, rest, phase,
                   numbers(state, 1, -1500, 1500));
}

static const char *pulse_text(uint64_t *state, const char *shape)
{
    return event_text(state, "rf",
                      text_of("shape = \"%s\"; flip = %s;", shape, numbers(state, 1, 40, 160)));
}

static const char *adc_text(uint64_t *state, int most)
{
    return event_text(state, "adc", text_of("samples = %d;", 1 + choice(state, most)));
}

static const char *block_text(uint64_t *state, const char *drive, bool ramp, const char *events)
{
    return text_of("{ duration = %s; %s ramp = %s; %s }", numbers(state, 1, 1e-4, 4e-4), drive,
                   ramp ? "true" : "false", events);
}

static const char *random_block(uint64_t *state)
{
    int kind = choice(state, 8);
    const char *drive = drive_text(state, kind < 3 ? 2e-3 : 1e-2);
    const char *events = kind < 3 ? pulse_text(state, "block") : "";
    if (kind == 2)
        events = text_of("%s %s", events, adc_text(state, 5));
    if (kind > 5)
        events = adc_text(state, 100);
    bool ramp = choice(state, 2);
    return block_text(state, drive, ramp, events);
}

/* The shots share their first pulse and their last readout. */
static const char *sequence_text(uint64_t *state)
{
    const char *shapes[] = {"block", "sinc", "gaussian"};
    const char *pulse = pulse_text(state, shapes[choice(state, 3)]);
    const char *first = block_text(state, drive_text(state, 2e-3), false, pulse);
    const char *adc = adc_text(state, 150);
    const char *last = block_text(state, drive_text(state, 1e-2), false, adc);
    const char *shots = "";
    for (int left = 2 + choice(state, 2); left > 0; left--) {
        const char *blocks = first;
        for (int count = 2 + choice(state, 4); count > 0; count--)
            blocks = text_of("%s,\n%s", blocks, random_block(state));
        shots = text_of("%s(%s,\n%s)%s\n", shots, blocks, last, left > 1 ? "," : "");
    }
    return text_of("sequence = { type = \"blocks\"; shots = (\n%s); };\n", shots);
}

const char *random_config(uint64_t seed, size_t spin_count)
{
    const char *hardware = scanner_text(&seed);
    const char *run = sequence_text(&seed);
    return text_of("%s%s%s", hardware, run, phantom_text(&seed, spin_count));
}
