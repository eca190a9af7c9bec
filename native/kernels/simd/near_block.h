// The pairs that the far field leaves to be summed one by one.
#pragma once

#include "arcs.h"
#include "exponential.h"
#include "small_product.h"

namespace magscale {
namespace {

constexpr int kNearRows = 4;

template <Kernel kKernel, bool kSphere, bool kDerivative>
void near_rows(const NearBlock& block) {
  const Exponential<double, kKernel> exponential(block.kernel.scale);
  const double derivative_factor = exponential.kDerivativeSign * block.kernel.derivative_factor;
  // Without a derivative, the factor is applied once to each sum.
  const double factor = block.kernel.value_factor, outer_factor = kDerivative ? 1 : factor;
  const int terms = kSphere ? arc_terms<double>(block.farthest * block.farthest) : 0;
  const int first_axis = block.row_axes[0] ? 0 : 1;
  for (int64_t first = 0; first < block.rows; first += kNearRows) {
    double rows[3][kNearRows] = {}, weights[kNearRows];
    for (int r = 0; r < kNearRows; ++r) {
      const int64_t row = lesser(first + r, block.rows - 1);
      for (int axis = first_axis; axis < 3; ++axis) rows[axis][r] = block.row_axes[axis][row];
      weights[r] = block.row_weights && first + r == row ? outer_factor * block.row_weights[row] : 0;
    }
    V64 sums[kNearRows] = {};
    for (int64_t column = 0; column < block.columns; column += kDoubles) {
      V64 squares[kNearRows] = {};
      MAGSCALE_UNROLL
      for (int axis = 2; axis >= 0; --axis) {
        if (axis < first_axis) break;
        const V64 places = load(block.column_axes[axis] + column);
        MAGSCALE_UNROLL
        for (int r = 0; r < kNearRows; ++r) {
          squares[r] += (places - rows[axis][r]) * (places - rows[axis][r]);
        }
      }
      if constexpr (kSphere) {
        // Near the antipode this keeps only half of an arc's digits, but the kernel is flat there.
        V64 opposite[kNearRows];
        for (int r = 0; r < kNearRows; ++r) opposite[r] = greater(4 - squares[r], V64{});
        square_arcs<double, kNearRows>(squares, block.farthest > 1.4 ? opposite : nullptr, terms);
      }
      const V64 column_weights = load(block.column_weights + column);
      V64 column_sums = load(block.column_sums + column);
      MAGSCALE_UNROLL
      for (int r = 0; r < kNearRows; ++r) {
        const V64 distance = quick_root(squares[r]);
        V64 value, derivative;
        exponential.evaluate(distance, value, derivative);
        if constexpr (kSphere) {
          V64 other, other_derivative;
          exponential.evaluate(2 * 3.14159265358979323846 - distance, other, other_derivative);
          if constexpr (kKernel == Kernel::similarity) {
            value += other;
            derivative += other_derivative;
          } else {
            derivative = derivative * other + value * other_derivative;
            value *= other;
          }
        }
        if constexpr (kDerivative) value = factor * value + derivative_factor * derivative;
        sums[r] += value * column_weights;
        column_sums += value * weights[r];
      }
      store(block.column_sums + column, column_sums);
    }
    for (int r = 0; r < kNearRows && first + r < block.rows; ++r) {
      block.row_sums[first + r] += outer_factor * sum_lanes<double>(sums[r]);
    }
  }
}

template <Kernel kKernel>
void near_block_of(const NearBlock& block) {
  if (block.kernel.derivative_factor != 0) {
    (block.kernel.sphere ? near_rows<kKernel, true, true> : near_rows<kKernel, false, true>)(block);
  } else {
    (block.kernel.sphere ? near_rows<kKernel, true, false> : near_rows<kKernel, false, false>)(block);
  }
}

void near_block(const NearBlock& block) {
  const FlushToZero flush;
  (block.kernel.saturation ? near_block_of<Kernel::saturation>
                           : near_block_of<Kernel::similarity>)(block);
}

}  // namespace
}  // namespace magscale
