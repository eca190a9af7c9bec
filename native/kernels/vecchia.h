// A sparse factor U with U'U close to the inverse of the kernel matrix (Vecchia's approximation).
#pragma once

#include "cloud.h"
#include "team.h"

namespace magscale {

// For each point, its `count` nearest among those that come before it in `order`, as n rows of
// indices. A row with too few is filled with its own index. Rows of other shares are left alone.
void nearest_predecessors(const double* points, int64_t n, int64_t dimension, Metric metric,
                          const int64_t* order, int64_t count, int32_t* neighbours,
                          const Team& team, Share share = {});

// Computes the rows that `rows` names.
void vecchia_factor(const FactorRows& rows, const Team& team);

// The part of U'U v that rows [begin, end) of U give, for `vectors` rows of n.
void vecchia_apply(const int32_t* neighbours, const float* coefficients, int64_t n, int64_t count,
                   int64_t begin, int64_t end, int vectors, const double* input, double* output);

// The same rows' part of the diagonal of U'U.
void vecchia_diagonal(const int32_t* neighbours, const float* coefficients, int64_t n,
                      int64_t count, int64_t begin, int64_t end, double* output);

}  // namespace magscale
