/* What the stand-ins for cuBLAS and cuSOLVER share. Matrices are column-major. */
#ifndef VECMR_SHIM_LIBRARY_H
#define VECMR_SHIM_LIBRARY_H

#include <cuComplex.h>

#include <algorithm>

#include "machine.h"

namespace shim
{
inline bool is_matrix(int rows, int columns, int leading)
{
    return rows >= 0 && columns >= 0 && leading >= std::max(1, rows);
}

template <typename T>
void require_matrix(const char *what, const T *values, int rows, int columns, int leading)
{
    if (rows > 0 && columns > 0)
        require_device(what, values,
                       ((size_t)(columns - 1) * (size_t)leading + (size_t)rows) * sizeof(T));
}

template <typename T>
void require_vector(const char *what, const T *values, int count, int increment = 1)
{
    if (increment <= 0)
        fail("%s: only positive increments are emulated", what);
    require_matrix(what, values, 1, count, increment);
}
} // namespace shim

#endif
