// Between the points of a box and its Chebyshev expansion.
#pragma once

#include "small_product.h"

namespace magscale {
namespace {

// Points that are taken at a time.
constexpr int kBatch = 48, kBatchVectors = kBatch / kDoubles;

struct Polynomials {
  // For each axis and degree, the polynomial's value at each point. A missing axis has degree 0.
  V64 at[3][kHighestOrder][kBatchVectors];
  int count, vectors, layers, padded_order;

  Polynomials(const BoxPoints& box, int64_t first)
      : count(lesser<int64_t>(kBatch, box.count - first)),
        vectors((count + kDoubles - 1) / kDoubles),
        layers(box.axes[0] ? box.order : 1),
        padded_order((box.order + kDoubles - 1) / kDoubles * kDoubles) {
    for (int axis = 0; axis < 3; ++axis) {
      for (int v = 0; v < vectors; ++v) at[axis][0][v] = splat(1.0);
      if (!box.axes[axis]) continue;
      V64* x = at[axis][1];
      copy(box.axes[axis] + first, box.centre[axis], x);
      for (int v = 0; v < vectors; ++v) x[v] = (x[v] - box.centre[axis]) / box.half_side;
      for (int k = 2; k < box.order; ++k) {
        for (int v = 0; v < vectors; ++v) {
          at[axis][k][v] = 2 * x[v] * at[axis][k - 1][v] - at[axis][k - 2][v];
        }
      }
    }
  }

  // One number for each point, and `padding` in the last vector's other lanes.
  void copy(const double* source, double padding, V64* target) const {
    target[vectors - 1] = splat(padding);
    __builtin_memcpy(target, source, count * sizeof(double));
  }
};

void add_moments(const BoxPoints& box, const double* weights, double* moments) {
  for (int64_t first = 0; first < box.count; first += kBatch) {
    const Polynomials values(box, first);
    V64 weight[kBatchVectors], factors[kHighestOrder][kBatchVectors];
    values.copy(weights + first, 0, weight);
    alignas(64) double last_axis[kBatch][kHighestOrder];
    for (int k = 0; k < values.padded_order; ++k) {
      const auto* line = reinterpret_cast<const double*>(values.at[2][k]);
      for (int j = 0; j < values.count; ++j) last_axis[j][k] = k < box.order ? line[j] : 0;
    }
    for (int layer = 0; layer < values.layers; ++layer) {
      for (int v = 0; v < values.vectors; ++v) {
        const V64 shared = weight[v] * values.at[0][layer][v];
        for (int k = 0; k < box.order; ++k) factors[k][v] = shared * values.at[1][k][v];
      }
      SmallProduct job{box.order, values.padded_order, values.count, 1, 1};
      job.left[0] = reinterpret_cast<const double*>(factors);
      job.left_row_stride = kBatch;
      job.left_depth_stride = 1;
      job.right[0] = last_axis[0];
      job.right_stride = kHighestOrder;
      job.start = job.out = moments + layer * box.order * values.padded_order;
      job.out_stride = values.padded_order;
      small_product(job);
    }
  }
}

void add_values(const BoxPoints& box, const double* coefficients, double* results) {
  for (int64_t first = 0; first < box.count; first += kBatch) {
    const Polynomials values(box, first);
    V64 sums[kBatchVectors] = {}, partial[kHighestOrder][kBatchVectors];
    for (int layer = 0; layer < values.layers; ++layer) {
      SmallProduct job{box.order, values.vectors * kDoubles, box.order, 1, 1};
      job.left[0] = coefficients + layer * box.order * values.padded_order;
      job.left_row_stride = values.padded_order;
      job.left_depth_stride = 1;
      job.right[0] = reinterpret_cast<const double*>(values.at[2]);
      job.out = reinterpret_cast<double*>(partial);
      job.right_stride = job.out_stride = kBatch;
      small_product(job);
      for (int v = 0; v < values.vectors; ++v) {
        V64 sum{};
        for (int k = 0; k < box.order; ++k) sum += partial[k][v] * values.at[1][k][v];
        sums[v] += sum * values.at[0][layer][v];
      }
    }
    const auto* found = reinterpret_cast<const double*>(sums);
    for (int j = 0; j < values.count; ++j) results[first + j] += found[j];
  }
}

}  // namespace
}  // namespace magscale
