/* The extensions of a block: labels, triggers, soft delays, rotations and RF shims. */
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/log.h"
#include "io/pulseq/convert.h"

enum { MOST_LINKS = 4096, MOST_HINTS_NAMED = 400 };

static const char *const label_names[LABEL_COUNT] = {
    [COUNTER_LINE] = "LIN",       [COUNTER_PARTITION] = "PAR", [COUNTER_AVERAGE] = "AVG",
    [COUNTER_SLICE] = "SLC",      [COUNTER_CONTRAST] = "ECO",  [COUNTER_PHASE] = "PHS",
    [COUNTER_REPETITION] = "REP", [COUNTER_SET] = "SET",       [COUNTER_SEGMENT] = "SEG",
    [LABEL_NAV] = "NAV",          [LABEL_REV] = "REV",         [LABEL_NOISE] = "NOISE",
    [LABEL_REF] = "REF",          [LABEL_IMA] = "IMA",
};

/* Increments wait in `steps` until all of the block's labels have been set. */
static void apply_label(converter *c, const label_row *row, bool sets, int64_t *steps)
{
    for (int label = 0; label < LABEL_COUNT; label++) {
        if (strcasecmp(row->name, label_names[label]) != 0)
            continue;
        if (sets)
            c->labels[label] = row->value;
        else
            steps[label] += row->value;
    }
}

static vecmr_status step_labels(converter *c, const block_row *row, const int64_t *steps)
{
    for (int label = 0; label < LABEL_COUNT; label++) {
        int64_t value = c->labels[label] + steps[label];
        if (llabs(value) > INT_MAX)
            return BAD_LINE(c->file, row->head.line, "the label %s runs past ±%d.",
                            label_names[label], INT_MAX);
        c->labels[label] = (int)value;
    }
    return VECMR_OK;
}

void pulseq_record_labels(const converter *c, adc_event *adc)
{
    memcpy(adc->counters, c->labels, sizeof adc->counters);
    if (c->labels[LABEL_NAV])
        adc->flags |= ADC_NAVIGATOR;
    if (c->labels[LABEL_REV])
        adc->flags |= ADC_REVERSED;
    if (c->labels[LABEL_NOISE])
        adc->flags |= ADC_NOISE;
    if (c->labels[LABEL_REF])
        adc->flags |= c->labels[LABEL_IMA] ? ADC_CALIBRATION_AND_IMAGE : ADC_CALIBRATION;
}

static vecmr_status check_hint(const pulseq_file *file, const char *wanted)
{
    const char *known = "";
    for (size_t i = 0; i < file->tables[TABLE_SOFT_DELAYS].count; i++) {
        const soft_delay_row *row = pulseq_row(file, TABLE_SOFT_DELAYS, i);
        if (strcasecmp(row->hint, wanted) == 0)
            return VECMR_OK;
        if (!strstr(known, row->hint) && strlen(known) < MOST_HINTS_NAMED)
            TRY(pool_printf(file->owner, &known, "%s %.40s", known, row->hint));
    }
    return BAD_INPUT("%s has no soft delay \"%s\". Remove it from delays; the file has%s.",
                     file->name, wanted, *known ? known : " none");
}

vecmr_status pulseq_check_hints(const converter *c)
{
    for (size_t i = 0; i < c->options->delay_count; i++)
        TRY(check_hint(c->file, c->options->delays[i].hint));
    return VECMR_OK;
}

/* duration = value/factor + offset */
static vecmr_status apply_soft_delay(const converter *c, const soft_delay_row *row,
                                     block_extras *out)
{
    for (size_t i = 0; i < c->options->delay_count; i++) {
        const pulseq_delay *given = &c->options->delays[i];
        if (strcasecmp(given->hint, row->hint) != 0)
            continue;
        double seconds = given->seconds / row->factor + row->offset * 1e-6;
        if (seconds < -1e-12)
            return BAD_LINE(c->file, row->head.line,
                            "%s = %g s would make a block last %g s. Set it to at %s %g s.",
                            given->hint, given->seconds, seconds,
                            row->factor > 0 ? "least" : "most", -row->offset * 1e-6 * row->factor);
        out->has_duration = true;
        TRY(converter_time(c, &row->head, seconds < 0 ? 0 : seconds, 1, &out->duration));
    }
    return VECMR_OK;
}

static vecmr_status apply_shim(converter *c, const shim_row *row, block_extras *out)
{
    if (row->count != c->options->tx_count) {
        if (!c->warned_of_shims)
            WARN("%s:%zu: the RF shims are ignored, as they are for %zu transmit channels and "
                 "scanner.tx has %zu. Give it a field for each.",
                 c->file->name, row->head.line, row->count, c->options->tx_count);
        c->warned_of_shims = true;
        return VECMR_OK;
    }
    share_key key = {.table = TABLE_SHIMS, .ids = {row->head.id}};
    out->weights = converter_recall(c, &key);
    if (out->weights)
        return VECMR_OK;
    double complex *weights;
    TRY(POOL_NEW(c->owner, weights, row->count));
    out->weights = memcpy(weights, row->weights, row->count * sizeof *weights);
    return converter_store(c, &key, weights);
}

static vecmr_status apply_link(converter *c, const link_row *link, int64_t *steps,
                               block_extras *out)
{
    const type_row *type;
    TRY(FIND_ROW(type, c->file, TABLE_TYPES, link->type, &link->head));
    if (type->table == TABLE_COUNT)
        return VECMR_OK;
    const void *row;
    TRY(FIND_ROW(row, c->file, type->table, link->reference, &link->head));
    if (type->table == TABLE_SOFT_DELAYS)
        return apply_soft_delay(c, row, out);
    if (type->table == TABLE_SHIMS)
        return apply_shim(c, row, out);
    if (type->table == TABLE_ROTATIONS) {
        if (out->rotation)
            return BAD_LINE(c->file, link->head.line, "a block may have only one rotation.");
        out->rotation = row;
    } else if (type->table == TABLE_TRIGGERS) {
        const wait_row *trigger = row;
        if (trigger->delay + trigger->duration > out->trigger_end)
            out->trigger_end = trigger->delay + trigger->duration;
    } else {
        apply_label(c, row, type->table == TABLE_LABEL_SETS, steps);
    }
    return VECMR_OK;
}

vecmr_status pulseq_follow_extensions(converter *c, const block_row *row, block_extras *out)
{
    *out = (block_extras){0};
    int64_t steps[LABEL_COUNT] = {0};
    const row_head *user = &row->head;
    for (int id = row->extension, followed = 0; id != 0; followed++) {
        if (followed == MOST_LINKS)
            return BAD_LINE(c->file, user->line,
                            "this list of extensions runs in a loop, or past %d entries. End it "
                            "with next = 0.",
                            MOST_LINKS);
        const link_row *link;
        TRY(FIND_ROW(link, c->file, TABLE_LINKS, id, user));
        TRY(apply_link(c, link, steps, out));
        user = &link->head;
        id = link->next;
    }
    return step_labels(c, row, steps);
}
