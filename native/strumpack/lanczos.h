// The paper's test of definiteness.
#pragma once

#include <mpi.h>

#include "hss.h"

namespace magscale::hss {

// The least Ritz value after 30 steps. It bounds the least eigenvalue from above, so a negative
// one proves the matrix indefinite, and a positive one proves nothing.
double least_ritz_value(const Compressed& matrix, int64_t n, MPI_Comm ranks);

}  // namespace magscale::hss
