// The pairs that the far field leaves to be summed one by one.
#pragma once

#include "arcs.h"
#include "exponential.h"
#include "small_product.h"

namespace magscale {
namespace {

constexpr int kNearRows = kVectorBytes == 64 ? 6 : 4;

// `evaluate` turns one vector of squared distances for each row into the kernel's values.
template <class Evaluate>
void near_rows(const NearBlock& block, const Evaluate& evaluate) {
  const int first_axis = block.row_axes[0] ? 0 : 1;
  for (int64_t first = 0; first < block.rows; first += kNearRows) {
    double rows[3][kNearRows] = {}, weights[kNearRows];
    for (int r = 0; r < kNearRows; ++r) {
      const int64_t row = lesser(first + r, block.rows - 1);
      for (int axis = first_axis; axis < 3; ++axis) rows[axis][r] = block.row_axes[axis][row];
      weights[r] = block.row_weights && first + r == row ? block.row_weights[row] : 0;
    }
    V64 sums[kNearRows] = {};
    for (int64_t column = 0; column < block.columns; column += kDoubles) {
      V64 values[kNearRows] = {};
      MAGSCALE_UNROLL
      for (int axis = 2; axis >= 0; --axis) {
        if (axis < first_axis) break;
        const V64 places = load(block.column_axes[axis] + column);
        MAGSCALE_UNROLL
        for (int r = 0; r < kNearRows; ++r) {
          values[r] += (places - rows[axis][r]) * (places - rows[axis][r]);
        }
      }
      evaluate(values);
      const V64 column_weights = load(block.column_weights + column);
      V64 column_sums = load(block.column_sums + column);
      MAGSCALE_UNROLL
      for (int r = 0; r < kNearRows; ++r) {
        sums[r] += values[r] * column_weights;
        column_sums += values[r] * weights[r];
      }
      store(block.column_sums + column, column_sums);
    }
    MAGSCALE_UNROLL
    for (int r = 0; r < kNearRows; ++r) {
      if (first + r < block.rows) block.row_sums[first + r] += sum_lanes<double>(sums[r]);
    }
  }
}

struct PolynomialValues {
  const NearPolynomial polynomial;
  const double stretch = 2 / polynomial.range;

  MAGSCALE_INLINE void operator()(V64* values) const {
    V64 variables[kNearRows];
    MAGSCALE_UNROLL
    for (int r = 0; r < kNearRows; ++r) {
      variables[r] = quick_root(values[r]) * stretch - 1;
      values[r] = splat(polynomial.coefficients[polynomial.terms - 1]);
    }
    for (int k = polynomial.terms - 2; k >= 0; --k) {
      MAGSCALE_UNROLL
      for (int r = 0; r < kNearRows; ++r) {
        values[r] = values[r] * variables[r] + polynomial.coefficients[k];
      }
    }
  }
};

template <Kernel kKernel, bool kSphere, bool kDerivative>
struct ExactValues {
  const RadialKernel kernel;
  const double farthest;
  const Exponential<double, kKernel> exponential{kernel.scale};
  const int terms = kSphere ? arc_terms<double>(farthest * farthest) : 0;

  MAGSCALE_INLINE void operator()(V64* values) const {
    if constexpr (kSphere) {
      // Near the antipode this keeps only half of an arc's digits, but the kernel is flat there.
      V64 opposite[kNearRows];
      MAGSCALE_UNROLL
      for (int r = 0; r < kNearRows; ++r) opposite[r] = greater(4 - values[r], V64{});
      if (farthest > 1.4) {
        square_arcs<double, kNearRows>(values, opposite, terms);
      } else {
        square_arcs<double, kNearRows>(values, nullptr, terms);
      }
    }
    MAGSCALE_UNROLL
    for (int r = 0; r < kNearRows; ++r) {
      const V64 distance = quick_root(values[r]);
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
      values[r] = kernel.value_factor * value;
      if constexpr (kDerivative) {
        values[r] += exponential.kDerivativeSign * kernel.derivative_factor * derivative;
      }
    }
  }
};

template <Kernel kKernel>
void exact_near_rows(const NearBlock& block) {
  if (block.kernel.sphere) {
    near_rows(block, ExactValues<kKernel, true, true>{block.kernel, block.farthest});
  } else if (block.kernel.derivative_factor != 0) {
    near_rows(block, ExactValues<kKernel, false, true>{block.kernel, block.farthest});
  } else {
    near_rows(block, ExactValues<kKernel, false, false>{block.kernel, block.farthest});
  }
}

void near_block(const NearBlock& block) {
  const FlushToZero flush;
  if (block.polynomial.terms) return near_rows(block, PolynomialValues{block.polynomial});
  if (block.kernel.saturation) return exact_near_rows<Kernel::saturation>(block);
  exact_near_rows<Kernel::similarity>(block);
}

}  // namespace
}  // namespace magscale
