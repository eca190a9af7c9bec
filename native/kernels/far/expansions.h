// Each box's Chebyshev moments of its sources, and Chebyshev series of the field at its targets.
#pragma once

#include "../team.h"
#include "partition.h"
#include "tensor.h"

namespace magscale {

class Expansions {
 public:
  // Forms the moments of `weights`, which are in the tree's order. The series start as zeros.
  Expansions(const Partition& partition, const double* weights, const Team& team);

  Tensor moments(int32_t box) const {
    return {static_cast<double*>(pages_.get()) + starts_[box], order(box)};
  }
  Tensor series(int32_t box) const { return {moments(box).data + starts_.back(), order(box)}; }

  // Adds the series' values at the `wanted` targets to `values`, which are in the tree's order.
  void evaluate(Run wanted, double* values, const Team& team);

 private:
  int order(int32_t box) const { return partition_.roles[box].order; }
  AxisProducts products(int order) const { return {simd_, tree_.dimension, order}; }
  std::vector<int64_t> lay_out() const;
  BoxPoints points_of(int32_t box, const SortedPoints& points, Run run) const;
  // Adds the child's moments to its parent's, or the parent's series to the child's.
  void shift(int32_t child, bool upwards, double* scratch) const;
  template <class Visit>
  void for_boxes(int level, const Team& team, const Visit& visit) const;

  const Partition& partition_;
  const BoxTree& tree_;
  const FarKernels& simd_ = simd_kernels().far;
  const std::vector<int64_t> starts_;
  const std::shared_ptr<void> pages_;
  // For each order that is passed on: downwards and upwards, for the lower and the upper half.
  std::array<std::vector<double>, kHighestOrder + 1> shifts_;
};

}  // namespace magscale
