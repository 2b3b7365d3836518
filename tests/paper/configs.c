/* The configs in configs/paper. */
#include "paper/configs.h"

const experiment *paper_experiment(const char *name, const char *const *overrides)
{
    size_t count = 0;
    while (overrides[count])
        count++;
    setting *root = NULL;
    experiment *made = NULL;
    ASSERT_OK(POOL_NEW(test_pool(), made, 1));
    const char *path = text_of("configs/paper/%s.cfg", name);
    ASSERT_OK(settings_read(test_pool(), path, count, overrides, &root));
    ASSERT_OK(read_experiment(test_pool(), root, made));
    return made;
}

const float complex *paper_image(const experiment *e)
{
    return reconstruction_of(e, signal_of(e));
}
