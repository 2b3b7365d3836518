/* Checked allocation. */
#include "support/support.h"

Test(pool, a_size_that_overflows_is_refused)
{
    double *values;
    cr_assert(POOL_NEW(test_pool(), values, SIZE_MAX / 4) == VECMR_NO_MEMORY && !values);
    assert_contains(error_message(), "out of memory");
}

Test(pool, a_growing_array_keeps_its_items_and_its_alignment)
{
    size_t *items = NULL;
    size_t capacity = 0;
    for (size_t i = 0; i < 1000; i++) {
        ASSERT_OK(POOL_RESERVE(test_pool(), items, capacity, i + 1));
        cr_assert(items[i] == 0 && (uintptr_t)items % 64 == 0);
        items[i] = i;
    }
    for (size_t i = 0; i < 1000; i++)
        cr_assert(items[i] == i);
}

static void append_one(void *number)
{
    *(int *)number = *(int *)number * 10 + 1;
}

static void append_two(void *number)
{
    *(int *)number = *(int *)number * 10 + 2;
}

Test(pool, handles_are_released_newest_first_when_the_scope_ends)
{
    int order = 0;
    {
        SCOPED_POOL(scratch);
        ASSERT_OK(pool_defer(&scratch, append_one, &order));
        ASSERT_OK(pool_defer(&scratch, append_two, &order));
    }
    cr_assert(order == 21);
}
