/* libFuzzer: any bytes as a config, with its first line as an override. Its fields are evaluated.
 * Input that could name a file outside a folder that does not exist is left out. */
#include <stdlib.h>
#include <string.h>

#include "io/config/read.h"
#include "io/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool may_name_a_file(const char *text)
{
    return strstr(text, "\"/") || strstr(text, "\"~") || strstr(text, "\\x");
}

static void evaluate(const field *f)
{
    dvec value;
    (void)field_at(f, dvec_of(0.01, -0.02, 0.03), &value, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    SCOPED_POOL(owner);
    line_reader lines = {0};
    if (text_decode(&owner, "fuzz.cfg", (const char *)data, size, &lines.rest) != VECMR_OK ||
        may_name_a_file(lines.rest))
        return 0;
    const char *override = line_next(&lines);
    setting *root;
    if (!override || settings_parse(&owner, "no such folder/fuzz.cfg", lines.rest ? lines.rest : "",
                                    &root) != VECMR_OK)
        return 0;
    if (!strpbrk(override, "/~"))
        (void)settings_override(root, 1, &override);
    experiment e;
    if (read_experiment(&owner, root, &e) == VECMR_OK) {
        evaluate(e.believed.b0);
        for (size_t c = 0; c < e.scanner.channel_count; c++)
            evaluate(e.scanner.channels[c].source);
        evaluate(e.scanner.tx[0]);
        evaluate(e.scanner.rx[0]);
    }
    const char *json;
    if (settings_to_json(&owner, root, &json) != VECMR_OK)
        abort();
    return 0;
}
