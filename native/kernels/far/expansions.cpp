#include "expansions.h"

#include <algorithm>
#include <new>

#include "../pages.h"

namespace magscale {
namespace {

constexpr int64_t kBoxesInTask = 4;

using Square = std::array<std::array<double, kHighestOrder + 1>, kHighestOrder>;

// Row a holds the Chebyshev series of T_a((x + side) / 2), by the polynomials' recurrence.
Square halving(double side) {
  Square rows{};
  rows[0][0] = 1;
  rows[1] = {side / 2, 0.5};
  for (int a = 2; a < kHighestOrder; ++a) {
    for (int b = 0; b < a; ++b) {
      rows[a][b] += side * rows[a - 1][b] - rows[a - 2][b];
      rows[a][b + 1] += rows[a - 1][b] / 2;
      rows[a][std::abs(b - 1)] += rows[a - 1][b] / 2;
    }
  }
  return rows;
}

}  // namespace

template <class Visit>
void Expansions::for_boxes(int level, const Team& team, const Visit& visit) const {
  std::vector<int32_t> boxes;
  for (int32_t box = tree_.level(level).begin; box < tree_.level(level).end; ++box) {
    if (order(box) > 0) boxes.push_back(box);
  }
  const auto count = static_cast<int64_t>(boxes.size());
  TaskQueue queue((count + kBoxesInTask - 1) / kBoxesInTask, team);
  queue.run([&] {
    const AlignedNumbers scratch(2 * kLargestTensor);
    for (int64_t task; queue.next(task);) {
      for (int64_t k = task * kBoxesInTask; k < std::min((task + 1) * kBoxesInTask, count); ++k) {
        visit(boxes[k], scratch.data());
      }
    }
  });
}

Expansions::Expansions(const Partition& partition, const double* weights, const Team& team)
    : partition_(partition),
      tree_(partition.tree),
      starts_(lay_out()),
      pages_(map_pages((2 * starts_.back() + 1) * sizeof(double))) {
  if (!pages_) throw std::bad_alloc();
  const Square halves[2] = {halving(-1), halving(1)};
  for (const BoxRole& role : partition.roles) {
    if (!role.through_children || !shifts_[role.order].empty()) continue;
    const AxisProducts axes = products(role.order);
    shifts_[role.order].resize(4 * axes.matrix_size());
    for (int k = 0; k < 4; ++k) {
      const Square& rows = halves[k % 2];
      axes.set_matrix(&shifts_[role.order][k * axes.matrix_size()],
                      [&](int i, int j) { return k / 2 ? rows[i][j] : rows[j][i]; });
    }
  }
  for (int level = tree_.levels() - 1; level > 0; --level) {
    for_boxes(level, team, [&](int32_t index, double* scratch) {
      const Box& box = tree_.boxes[index];
      if (partition.roles[index].through_children) {
        for (int32_t k = 0; k < box.children; ++k) shift(box.first_child + k, true, scratch);
      } else {
        simd_.add_moments(points_of(index, tree_.sources, box.sources), weights + box.sources.begin,
                          moments(index).data);
      }
    });
  }
}

void Expansions::evaluate(Run wanted, double* values, const Team& team) {
  for (int level = 1; level < tree_.levels(); ++level) {
    for_boxes(level, team, [&](int32_t index, double* scratch) {
      const Box& box = tree_.boxes[index];
      const Run run = box.targets.within(wanted);
      if (run.size() <= 0) return;
      if (partition_.roles[box.parent].through_children) shift(index, false, scratch);
      if (partition_.roles[index].through_children) return;
      simd_.add_values(points_of(index, tree_.targets(), run), series(index).data,
                       values + run.begin);
    });
  }
}

std::vector<int64_t> Expansions::lay_out() const {
  std::vector<int64_t> starts{0};
  for (const BoxRole& role : partition_.roles) {
    starts.push_back(starts.back() + products(role.order).tensor_size());
  }
  return starts;
}

BoxPoints Expansions::points_of(int32_t index, const SortedPoints& points, Run run) const {
  const Box& box = tree_.boxes[index];
  BoxPoints found{{}, run.size(), {}, tree_.side(box.level) / 2, order(index)};
  for (int axis = tree_.first_axis(); axis < 3; ++axis) {
    found.axes[axis] = points.axes[axis].data() + run.begin;
    found.centre[axis] = tree_.centre(box, axis);
  }
  return found;
}

void Expansions::shift(int32_t child, bool upwards, double* scratch) const {
  const Box& box = tree_.boxes[child];
  const AxisProducts axes = products(order(box.parent));
  const auto matrix = [&](int axis) {
    return &shifts_[axes.order][(2 * upwards + box.cell[axis] % 2) * axes.matrix_size()];
  };
  const Tensor to = upwards ? moments(box.parent) : series(child);
  Tensor moved = upwards ? moments(child) : series(box.parent);
  moved = axes.apply(2, matrix(2), moved, {}, {scratch, axes.order});
  if (tree_.dimension == 3) {
    moved = axes.apply(0, matrix(0), moved, {}, {scratch + kLargestTensor, axes.order});
  }
  axes.apply(1, matrix(1), moved, to, to);
}

}  // namespace magscale
