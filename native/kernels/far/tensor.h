// The coefficients of an expansion, and matrices that act along one of its axes.
#pragma once

#include <memory>
#include <vector>

#include "../dispatch.h"

namespace magscale {

constexpr int64_t kLargestTensor = kHighestOrder * kHighestOrder * kHighestOrder;

// Numbers that are aligned for any vector, and not initialised.
class AlignedNumbers {
 public:
  explicit AlignedNumbers(int64_t count) : lines_(new Line[count / 8 + 1]) {}
  double* data() const { return lines_[0].numbers; }

 private:
  struct alignas(64) Line {
    double numbers[8];
  };
  std::unique_ptr<Line[]> lines_;
};

// `order` coefficients along each axis. The last axis is padded with zeros to whole vectors.
struct Tensor {
  double* data = nullptr;
  int order = 0;

  explicit operator bool() const { return data; }
};

// Applies square matrices of one order to the leading coefficients of tensors.
class AxisProducts {
 public:
  AxisProducts(const FarKernels& simd, int dimension, int order)
      : order(order), simd_(simd), solid_(dimension == 3) {}

  int padded(int length) const { return (length + simd_.lanes - 1) & -simd_.lanes; }
  int64_t matrix_size() const { return order * padded(order); }
  int64_t tensor_size() const { return (solid_ ? order : 1) * matrix_size(); }

  // Stores the matrix whose entry in row i and column j is `entry(i, j)`.
  template <class Entry>
  void set_matrix(double* matrix, const Entry& entry) const {
    for (int j = 0; j < order; ++j) {
      for (int i = 0; i < padded(order); ++i) *matrix++ = i < order ? entry(i, j) : 0;
    }
  }

  // Up to three matrices, each with its tensor. The tensors have one order.
  struct Terms {
    int count = 0;
    const double* matrices[3];
    Tensor tensors[3];

    void add(const double* matrix, Tensor tensor) {
      if (!tensor) return;
      matrices[count] = matrix;
      tensors[count++] = tensor;
    }
  };

  // Returns start + the terms' sum along `axis`, which is in `out` unless there are no terms.
  // `start` may be empty, and has the order of `out`. Only axis 2 takes tensors of a higher order.
  Tensor apply(int axis, const Terms& terms, Tensor start, Tensor out) const {
    if (!terms.count) return start;
    const int width = padded(order), in_row = padded(terms.tensors[0].order);
    const int out_row = padded(out.order), in_layer = in_row * terms.tensors[0].order;
    SmallProduct job{order, width, order, terms.count, solid_ ? order : 1};
    job.start = start.data;
    job.out = out.data;
    job.out_stride = out_row;
    job.out_step = out_row * out.order;
    for (int k = 0; k < terms.count; ++k) {
      job.left[k] = axis == 2 ? terms.tensors[k].data : terms.matrices[k];
      job.right[k] = axis == 2 ? terms.matrices[k] : terms.tensors[k].data;
    }
    job.left_row_stride = axis == 2 ? in_row : 1;
    job.left_depth_stride = axis == 2 ? 1 : width;
    job.right_stride = width;
    (axis == 2 ? job.left_step : job.right_step) = in_layer;
    if (axis == 0) {  // each layer is one long row, so `out` too must be of this order
      job.repeats = 1;
      job.columns = job.right_stride = job.out_stride = in_layer;
    }
    simd_.small_product(job);
    return out;
  }

  Tensor apply(int axis, const double* matrix, Tensor tensor, Tensor start, Tensor out) const {
    Terms terms;
    terms.add(matrix, tensor);
    return apply(axis, terms, start, out);
  }

  const int order;

 private:
  const FarKernels& simd_;
  const bool solid_;
};

}  // namespace magscale
