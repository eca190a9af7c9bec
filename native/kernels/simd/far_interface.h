// What the far field asks of the code that is built once for each instruction set.
#pragma once

#include <cstdint>

namespace magscale {

constexpr int kHighestOrder = 24;

// out = start + the sum of left[k] right[k], for small matrices. It is done `repeats` times, and
// each operand moves on by its `step` in between. `columns` is a whole number of vectors.
struct SmallProduct {
  int rows, columns, depth, terms, repeats;
  const double *left[3], *right[3];
  int64_t left_row_stride, left_depth_stride, left_step, right_stride, right_step;
  const double* start;  // laid out as `out`, which it may be; null for zeros
  double* out;
  int64_t out_stride, out_step;
};

// The points of a box, and its Chebyshev expansion. That has `order` terms along each axis, and
// the last axis is padded with zeros to whole vectors.
struct BoxPoints {
  const double* axes[3];  // the first is null in the plane
  int64_t count;
  double centre[3], half_side;
  int order;
};

// A function of the straight distance c. With k the similarity or the saturation, P is k(c). On
// the sphere, with a the arc of c, it is k(a) + k(2 pi - a) for the similarity and k(a) k(2 pi - a)
// for the saturation, neither of which has a cusp at the antipode.
struct RadialKernel {
  bool saturation, sphere;
  double scale;
  double value_factor, derivative_factor;  // of P, and of its derivative in the scale
};

// If it has any terms, it stands for the kernel. Its variable is 2 c / range - 1.
struct NearPolynomial {
  const double* coefficients;  // the constant first
  int terms;
  double range;
};

// All pairs of some rows and some columns. The columns are padded to whole vectors.
struct NearBlock {
  RadialKernel kernel;
  NearPolynomial polynomial;
  const double *row_axes[3], *column_axes[3];  // the first are null in the plane
  int64_t rows, columns;
  double farthest;  // no distance is greater
  const double *row_weights, *column_weights;
  double *row_sums, *column_sums;  // are added to
};

struct FarKernels {
  int lanes;
  void (*small_product)(const SmallProduct&);
  void (*add_moments)(const BoxPoints&, const double* weights, double* moments);
  void (*add_values)(const BoxPoints&, const double* coefficients, double* values);
  void (*near_block)(const NearBlock&);
};

}  // namespace magscale
