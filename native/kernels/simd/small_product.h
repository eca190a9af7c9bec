// Products of matrices with a few dozen rows, for which a BLAS call would cost more than the work.
#pragma once

#include "far_interface.h"
#include "vector.h"

namespace magscale {
namespace {

constexpr int kDoubles = kLanes<double>;
// The block of the result that is kept in registers, in rows and in vectors.
constexpr int kSmallRows = kVectorBytes == 64 ? 8 : 4, kSmallVectors = 3;

template <int kRows, int kVectors>
void small_block(const SmallProduct& job, int row, int column) {
  for (int repeat = 0; repeat < job.repeats; ++repeat) {
    const int64_t corner = repeat * job.out_step + row * job.out_stride + column;
    V64 sums[kRows][kVectors];
    MAGSCALE_UNROLL
    for (int r = 0; r < kRows; ++r) {
      MAGSCALE_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        sums[r][v] =
            job.start ? load(job.start + corner + r * job.out_stride + v * kDoubles) : V64{};
      }
    }
    for (int term = 0; term < job.terms; ++term) {
      const double* left = job.left[term] + repeat * job.left_step + row * job.left_row_stride;
      const double* right = job.right[term] + repeat * job.right_step + column;
      for (int k = 0; k < job.depth;
           ++k, left += job.left_depth_stride, right += job.right_stride) {
        V64 line[kVectors];
        MAGSCALE_UNROLL
        for (int v = 0; v < kVectors; ++v) line[v] = load(right + v * kDoubles);
        MAGSCALE_UNROLL
        for (int r = 0; r < kRows; ++r) {
          MAGSCALE_UNROLL
          for (int v = 0; v < kVectors; ++v) sums[r][v] += left[r * job.left_row_stride] * line[v];
        }
      }
    }
    double* const out = job.out + corner;
    const int64_t stride = job.out_stride;
    MAGSCALE_UNROLL
    for (int r = 0; r < kRows; ++r) {
      MAGSCALE_UNROLL
      for (int v = 0; v < kVectors; ++v) store(out + r * stride + v * kDoubles, sums[r][v]);
    }
  }
}

template <int kRows = kSmallRows>
MAGSCALE_INLINE void small_block_of(int rows, int vectors, const SmallProduct& job, int row,
                                    int column) {
  if constexpr (kRows > 1) {
    if (rows < kRows) return small_block_of<kRows - 1>(rows, vectors, job, row, column);
  }
  if (vectors == 1) return small_block<kRows, 1>(job, row, column);
  if (vectors == 2) return small_block<kRows, 2>(job, row, column);
  small_block<kRows, 3>(job, row, column);
}

void small_product(const SmallProduct& job) {
  // Blocks of about equal height keep enough sums in flight to hide the latency of each.
  const int blocks = (job.rows + kSmallRows - 1) / kSmallRows;
  const int height = (job.rows + blocks - 1) / blocks;
  for (int column = 0; column < job.columns; column += kSmallVectors * kDoubles) {
    const int vectors = (job.columns - column) / kDoubles;
    for (int row = 0; row < job.rows; row += height) {
      small_block_of(lesser(height, job.rows - row), vectors, job, row, column);
    }
  }
}

}  // namespace
}  // namespace magscale
