// One row of tiles of the product.
#pragma once

#include "distances.h"
#include "exponential.h"

namespace magscale {
namespace {

constexpr int kMostOutputs = 4;

template <class T>
struct TileScratch {
  Distances<T> distances;
  Vec<T> row_sums[kLargestTile * kMostOutputs];
  // The packed rows follow.
  T* packed_rows() { return reinterpret_cast<T*>(this + 1); }
};

template <class T, Kernel kKernel, int kVectors, bool kSlopes>
__attribute__((noinline)) void add_strip(const TileView& view, const TileRow& job,
                                         int64_t first_column, bool diagonal,
                                         const Vec<T> (*squares)[kStrip], TileScratch<T>& scratch) {
  constexpr int kOutputs = kSlopes ? 2 * kVectors : kVectors;
  const Exponential<T, kKernel> kernel(job.scale);
  const int64_t stride = job.values_stride, tile_size = view.tile_size;
  const T* row_values = static_cast<const T*>(job.values) + job.tile * tile_size;
  const T* column_values = static_cast<const T*>(job.values) + first_column;

  Vec<T> column_sums[kOutputs][kStrip] = {};
  // Roots are taken a row ahead, so that the divider and the multipliers work side by side.
  Vec<T> ahead[kStrip];
  MAGSCALE_UNROLL
  for (int c = 0; c < kStrip; ++c) ahead[c] = root(squares[0][c]);
  for (int64_t row = 0; row < tile_size; ++row) {
    Vec<T> entries[2][kStrip];
    const Vec<T>* next = squares[lesser(row + 1, tile_size - 1)];
    MAGSCALE_UNROLL
    for (int c = 0; c < kStrip; ++c) {
      kernel.evaluate(ahead[c], entries[0][c], entries[1][c]);
      ahead[c] = root(next[c]);
    }
    MAGSCALE_UNROLL
    for (int output = 0; output < kOutputs; ++output) {
      const int64_t offset = output % kVectors * stride;
      const Vec<T> own = splat(row_values[offset + row]);
      Vec<T> sum = scratch.row_sums[row * kOutputs + output];
      MAGSCALE_UNROLL
      for (int c = 0; c < kStrip; ++c) {
        const Vec<T> entry = entries[output / kVectors][c];
        sum += entry * load(column_values + offset + c * kLanes<T>);
        column_sums[output][c] += entry * own;
      }
      scratch.row_sums[row * kOutputs + output] = sum;
    }
  }
  if (diagonal) return;  // its row sums already hold both triangles
  MAGSCALE_UNROLL
  for (int output = 0; output < kOutputs; ++output) {
    const double sign = output < kVectors ? 1 : kernel.kSlopeSign;
    double* __restrict target =
        job.column_sums + output * job.sums_stride + first_column - job.first_column;
    T sums[Distances<T>::kColumns];
    MAGSCALE_UNROLL
    for (int c = 0; c < kStrip; ++c) {
      const Vec<T> sum = column_sums[output][c];
      __builtin_memcpy(sums + c * kLanes<T>, &sum, sizeof sum);
    }
    for (int column = 0; column < Distances<T>::kColumns; ++column) {
      target[column] += sign * sums[column];
    }
  }
}

template <class T, Kernel kKernel, int kVectors, bool kSlopes>
void multiply_as(const TileView& view, const TileRow& job, TileScratch<T>& scratch) {
  constexpr int kOutputs = kSlopes ? 2 * kVectors : kVectors;
  bool rows_packed = false;
  __builtin_memset(scratch.row_sums, 0, view.tile_size * kOutputs * sizeof(Vec<T>));
  for (int64_t p = 0; p < job.partner_count; ++p) {
    const Partner partner = job.partners[p];
    // Only tiles near at this scale are searched for the closest pair.
    const double trusted_gap =
        partner.squared_gap * job.scale * job.scale > 4 ? partner.squared_gap : 0;
    const int64_t end = lesser((partner.tile + 1) * view.tile_size, view.n);
    if (!partner.slot_filled && !rows_packed) {
      scratch.distances.pack_rows(view, job.tile, scratch.packed_rows());
      rows_packed = true;
    }
    auto* kept = reinterpret_cast<Vec<T>(*)[kStrip]>(partner.slot);
    for (int64_t column = partner.tile * view.tile_size; column < end;
         column += Distances<T>::kColumns) {
      if (!partner.slot_filled) {
        const double closest = scratch.distances.measure(view, column, trusted_gap);
        *job.squared_closest = lesser(*job.squared_closest, closest);
        if (kept) __builtin_memcpy(kept, scratch.distances.squares, view.tile_size * sizeof *kept);
      }
      add_strip<T, kKernel, kVectors, kSlopes>(
          view, job, column, partner.tile == job.tile,
          partner.slot_filled ? kept : scratch.distances.squares, scratch);
      if (kept) kept += view.tile_size;
    }
  }
  for (int output = 0; output < kOutputs; ++output) {
    const double sign = output < kVectors ? 1 : Exponential<T, kKernel>::kSlopeSign;
    for (int64_t row = 0; row < view.tile_size; ++row) {
      job.row_sums[output * job.sums_stride + row] +=
          sign * sum_lanes<T>(scratch.row_sums[row * kOutputs + output]);
    }
  }
}

template <class T, Kernel kKernel>
void multiply_with(const TileView& view, const TileRow& job, TileScratch<T>& scratch) {
  const auto one =
      job.slopes ? multiply_as<T, kKernel, 1, true> : multiply_as<T, kKernel, 1, false>;
  const auto two =
      job.slopes ? multiply_as<T, kKernel, 2, true> : multiply_as<T, kKernel, 2, false>;
  (job.vectors == 1 ? one : two)(view, job, scratch);
}

template <class T>
void multiply_tile_row(const TileView& view, const TileRow& job, void* memory) {
  auto& scratch = *static_cast<TileScratch<T>*>(memory);
  if (job.kernel == Kernel::similarity) {
    multiply_with<T, Kernel::similarity>(view, job, scratch);
  } else {
    multiply_with<T, Kernel::saturation>(view, job, scratch);
  }
}

}  // namespace
}  // namespace magscale
