/* The XML header of an ISMRMRD file, in the order of its schema. */
#include <libxml/xmlwriter.h>
#include <stdarg.h>
#include <stdio.h>

#include "core/words.h"
#include "io/results/encoding.h"
#include "io/results/raw.h"

enum { VALUE_CAPACITY = 4096 };

/* Remembers a failure, so that it is checked once at the end. */
typedef struct xml_writer {
    xmlTextWriterPtr writer;
    bool failed;
} xml_writer;

static void open_element(xml_writer *w, const char *name)
{
    w->failed |= xmlTextWriterStartElement(w->writer, (const xmlChar *)name) < 0;
}

static void close_element(xml_writer *w)
{
    w->failed |= xmlTextWriterEndElement(w->writer) < 0;
}

static PRINTF_LIKE(3, 4) void put(xml_writer *w, const char *name, const char *format, ...)
{
    char value[VALUE_CAPACITY] = "";
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    text_make_printable(value);
    w->failed |=
        xmlTextWriterWriteElement(w->writer, (const xmlChar *)name, (const xmlChar *)value) < 0;
}

static void put_space(xml_writer *w, const char *name, const grid *space)
{
    static const char *const axes[] = {"x", "y", "z"};
    open_element(w, name);
    open_element(w, "matrixSize");
    for (int axis = 0; axis < 3; axis++)
        put(w, axes[axis], "%zu", size_min(space->size[axis], UINT16_MAX));
    close_element(w);
    open_element(w, "fieldOfView_mm");
    for (int axis = 0; axis < 3; axis++)
        put(w, axes[axis], "%.7g", 1e3 * dvec_at(space->fov, axis));
    close_element(w);
    close_element(w);
}

static void put_limits(xml_writer *w, const char *name, counter_limits limits)
{
    open_element(w, name);
    put(w, "minimum", "%d", limits.least);
    put(w, "maximum", "%d", limits.most);
    put(w, "center", "%d", limits.center);
    close_element(w);
}

/* The grid that the counters number. Off a Cartesian grid it is the image's, if there is one. */
static grid encoded_space(const experiment *e, const raw_encoding *encoding)
{
    grid space = e->has_image ? e->image : (grid){0};
    if (e->has_image && !encoding->is_cartesian)
        return space;
    space.size[0] = (size_t)encoding->samples.most + 1;
    space.size[1] = (size_t)encoding->counters[COUNTER_LINE].most + 1;
    space.size[2] = (size_t)encoding->counters[COUNTER_PARTITION].most + 1;
    dvec step = encoding->step;
    space.fov = dvec_of(step.x != 0 ? 1 / fabs(step.x) : space.fov.x,
                        step.y != 0 ? 1 / fabs(step.y) : space.fov.y,
                        step.z != 0 ? 1 / fabs(step.z) : space.fov.z);
    return space;
}

static void put_encoding(xml_writer *w, const experiment *e, const raw_encoding *encoding)
{
    static const char *const names[COUNTER_COUNT] = {
        [COUNTER_LINE] = "kspace_encoding_step_1",
        [COUNTER_PARTITION] = "kspace_encoding_step_2",
        [COUNTER_AVERAGE] = "average",
        [COUNTER_SLICE] = "slice",
        [COUNTER_CONTRAST] = "contrast",
        [COUNTER_PHASE] = "phase",
        [COUNTER_REPETITION] = "repetition",
        [COUNTER_SET] = "set",
        [COUNTER_SEGMENT] = "segment",
    };
    grid encoded = encoded_space(e, encoding);
    open_element(w, "encoding");
    put_space(w, "encodedSpace", &encoded);
    put_space(w, "reconSpace", e->has_image ? &e->image : &encoded);
    open_element(w, "encodingLimits");
    put_limits(w, "kspace_encoding_step_0", encoding->samples);
    for (int c = 0; c < COUNTER_COUNT; c++)
        put_limits(w, names[c], encoding->counters[c]);
    close_element(w);
    put(w, "trajectory", "%s", encoding->is_cartesian ? "cartesian" : "other");
    close_element(w);
}

static void put_parameter(xml_writer *w, const char *kind, const char *name, const char *value)
{
    open_element(w, kind);
    put(w, "name", "%s", name);
    put(w, "value", "%s", value);
    close_element(w);
}

static void put_user_parameters(xml_writer *w, const char *config, const scanner *hardware)
{
    char number[32];
    open_element(w, "userParameters");
    (void)snprintf(number, sizeof number, "%d", RAW_FORMAT_VERSION);
    put_parameter(w, "userParameterLong", RAW_FORMAT_NAME, number);
    (void)snprintf(number, sizeof number, "%.15g", hardware->frequency);
    put_parameter(w, "userParameterDouble", "carrier_frequency_Hz", number);
    put_parameter(w, "userParameterString", "vecmr_version", VECMR_VERSION_TEXT);
    put_parameter(w, "userParameterString", "vecmr_config", config);
    put_parameter(w, "userParameterString", "trajectory_unit", "1/m");
    close_element(w);
}

static void put_header(xml_writer *w, const char *config, const experiment *e,
                       const raw_encoding *encoding)
{
    w->failed |= xmlTextWriterSetIndent(w->writer, 1) < 0;
    w->failed |= xmlTextWriterStartDocument(w->writer, NULL, "UTF-8", NULL) < 0;
    w->failed |= xmlTextWriterStartElementNS(w->writer, NULL, (const xmlChar *)"ismrmrdHeader",
                                             (const xmlChar *)"http://www.ismrm.org/ISMRMRD") < 0;
    open_element(w, "acquisitionSystemInformation");
    put(w, "systemVendor", "vecmr");
    put(w, "systemFieldStrength_T", "%.7g", fabs(TWO_PI * e->scanner.frequency / e->scanner.gamma));
    put(w, "receiverChannels", "%zu", e->scanner.rx_count);
    close_element(w);
    open_element(w, "experimentalConditions");
    put(w, "H1resonanceFrequency_Hz", "%.0f", e->scanner.frequency);
    close_element(w);
    put_encoding(w, e, encoding);
    open_element(w, "sequenceParameters");
    put(w, "sequence_type", "%s", e->sequence.kind);
    close_element(w);
    put_user_parameters(w, config, &e->scanner);
    w->failed |= xmlTextWriterEndDocument(w->writer) < 0;
}

vecmr_status raw_header(pool *owner, const char *config, const experiment *e,
                        const raw_encoding *encoding, const char **xml)
{
    xmlBufferPtr buffer = xmlBufferCreate();
    xml_writer w = {.writer = buffer ? xmlNewTextWriterMemory(buffer, 0) : NULL};
    if (w.writer)
        put_header(&w, config, e, encoding);
    bool whole = w.writer && !w.failed;
    xmlFreeTextWriter(w.writer);
    vecmr_status status = VECMR_NO_MEMORY;
    if (whole)
        status = pool_printf(owner, xml, "%s", xmlBufferContent(buffer));
    xmlBufferFree(buffer);
    return whole ? status : FAIL(status, "no memory is left for the XML header.");
}
