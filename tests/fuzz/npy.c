/* Any bytes as an NPY file: they are refused, or every value of the array can be read. */
#include <stdint.h>
#include <stdlib.h>

#include "io/arrays/formats.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    SCOPED_POOL(scratch);
    array a;
    if (npy_parse(&scratch, (const char *)bytes, size, &a) != VECMR_OK)
        return 0;
    size_t count = 1;
    for (size_t axis = 0; axis < a.rank; axis++)
        count *= a.shape[axis];
    if (count != a.count || count == 0 || count > size)
        abort();
    volatile double last = a.re[count - 1] + (a.im ? a.im[count - 1] : 0);
    (void)last;
    return 0;
}
