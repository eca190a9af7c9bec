// Sums over the axes for every pair among a few points, which lie anywhere in a row-major array.
#pragma once

#include "interface.h"
#include "vector.h"

namespace magscale {
namespace {

// Fills the strict lower triangle, row by row. Vectors run along the axes, which suits long rows.
template <class T, class M>
void sum_member_pairs(const T* points, int64_t dimension, const int64_t* members, int64_t size,
                      double* sums) {
  constexpr int kDown = kVectorBytes == 64 ? 4 : 2, kAcross = 4;
  const int64_t whole = dimension / kLanes<T> * kLanes<T>;
  for (int64_t i = 1; i < size; i += kDown) {
    for (int64_t j = 0; j < lesser(i + kDown, size) - 1; j += kAcross) {
      // Places beyond the last member, or above the diagonal, are measured and not kept.
      const T *x[kDown], *y[kAcross];
      for (int r = 0; r < kDown; ++r) x[r] = points + members[lesser(i + r, size - 1)] * dimension;
      for (int c = 0; c < kAcross; ++c)
        y[c] = points + members[lesser(j + c, size - 1)] * dimension;
      Vec<T> partial[kDown][kAcross] = {};
      for (int64_t k = 0; k < whole; k += kLanes<T>) {
        MAGSCALE_UNROLL
        for (int r = 0; r < kDown; ++r) {
          MAGSCALE_UNROLL
          for (int c = 0; c < kAcross; ++c) {
            partial[r][c] += M::template term<VectorMath>(load(x[r] + k) - load(y[c] + k));
          }
        }
      }
      MAGSCALE_UNROLL
      for (int r = 0; r < kDown; ++r) {
        MAGSCALE_UNROLL
        for (int c = 0; c < kAcross; ++c) {
          if (i + r >= size || j + c >= i + r) continue;
          double sum = sum_lanes<T>(partial[r][c]);
          for (int64_t k = whole; k < dimension; ++k) {
            sum += M::template term<ScalarMath>(x[r][k] - y[c][k]);
          }
          sums[(i + r) * (i + r - 1) / 2 + j + c] = sum;
        }
      }
    }
  }
}

void member_distances(const double* points, int64_t dimension, Metric metric,
                      const int64_t* members, int64_t size, double* distances) {
  with_metric(metric, [&](auto formula) {
    using M = decltype(formula);
    sum_member_pairs<double, M>(points, dimension, members, size, distances);
    for (int64_t k = 0; k < size * (size - 1) / 2; ++k) {
      distances[k] = M::template distance<ScalarMath>(distances[k]);
    }
  });
}

}  // namespace
}  // namespace magscale
