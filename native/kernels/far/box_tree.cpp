#include "box_tree.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace magscale {
namespace {

SortedPoints by_axis(const double* points, int64_t n, int dimension) {
  SortedPoints sorted;
  for (int k = 0; k < dimension; ++k) {
    std::vector<double>& axis = sorted.axes[3 - dimension + k];
    axis.resize(n);
    for (int64_t i = 0; i < n; ++i) axis[i] = points[i * dimension + k];
  }
  sorted.rows.resize(n);
  std::iota(sorted.rows.begin(), sorted.rows.end(), 0);
  return sorted;
}

template <class T>
void move_to_places(T* values, const std::vector<int64_t>& places) {
  const std::vector<T> before(values, values + places.size());
  for (size_t i = 0; i < places.size(); ++i) values[places[i]] = before[i];
}

bool touch(const Box& one, const Box& other) {
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(one.cell[axis] - other.cell[axis]) > 1) return false;
  }
  return true;
}

}  // namespace

BoxTree::BoxTree(const double* source_points, int64_t n, const double* target_points,
                 int64_t target_count, int dimension, double least_pairs)
    : dimension(dimension),
      symmetric(!target_points),
      sources(by_axis(source_points, n, dimension)),
      targets_(by_axis(target_points, target_points ? target_count : 0, dimension)) {
  const int most_levels = place_root();
  Box root;
  root.sources = {0, n};
  root.targets = {0, symmetric ? n : target_count};
  root.neighbours = {0, 1};
  root.pairs = 0.5 * n * root.targets.size();
  boxes = {root};
  neighbours = {0};
  level_starts_ = {0, 1};
  while (levels() < most_levels) {
    const Run last = level(levels() - 1);
    for (int64_t box = last.begin; box < last.end; ++box) split(box, least_pairs);
    if (static_cast<int64_t>(boxes.size()) == last.end) break;
    level_starts_.push_back(boxes.size());
    for (size_t box = last.end; box < boxes.size(); ++box) find_neighbours(boxes[box]);
  }
}

double BoxTree::side(int level) const { return std::ldexp(root_side_, -level); }

double BoxTree::centre(const Box& box, int axis) const {
  return corner_[axis] + (box.cell[axis] + 0.5) * side(box.level);
}

// The corner and the side have few bits, so that every centre is exact.
int BoxTree::place_root() {
  std::array<double, 3> upper{};
  double width = 0, largest = 0;
  for (int axis = first_axis(); axis < 3; ++axis) {
    corner_[axis] = upper[axis] = sources.axes[axis][0];
    for (const SortedPoints* points : {&sources, &targets_}) {
      for (double value : points->axes[axis]) {
        corner_[axis] = std::min(corner_[axis], value);
        upper[axis] = std::max(upper[axis], value);
      }
    }
    width = std::max(width, upper[axis] - corner_[axis]);
    largest = std::max({largest, -corner_[axis], upper[axis]});
  }
  if (!(width > 1e-100 && width < 1e100)) return 1;
  const double grain = std::ldexp(1.0, std::ilogb(width) - 3);
  root_side_ = 0;
  for (int axis = first_axis(); axis < 3; ++axis) {
    corner_[axis] = std::floor(corner_[axis] / grain) * grain;
    root_side_ = std::max(root_side_, std::ceil(upper[axis] / grain) * grain - corner_[axis]);
  }
  return 50 - (std::ilogb(largest + 2 * root_side_) - std::ilogb(grain));
}

std::array<Run, 8> BoxTree::sort_into_children(const Box& box, SortedPoints& points,
                                               Run run) const {
  std::vector<int64_t> places(run.size());
  for (int axis = first_axis(); axis < 3; ++axis) {
    const double middle = centre(box, axis), *values = points.axes[axis].data() + run.begin;
    for (int64_t i = 0; i < run.size(); ++i) places[i] = 2 * places[i] + (values[i] >= middle);
  }
  std::array<int64_t, 8> counts{};
  for (int64_t child : places) ++counts[child];
  std::array<Run, 8> runs;
  for (int64_t child = 0, begin = run.begin; child < 8; begin += counts[child++]) {
    runs[child] = {begin, begin};
  }
  for (int64_t& place : places) place = runs[place].end++ - run.begin;
  for (int axis = first_axis(); axis < 3; ++axis) {
    move_to_places(points.axes[axis].data() + run.begin, places);
  }
  move_to_places(points.rows.data() + run.begin, places);
  return runs;
}

void BoxTree::split(int32_t index, double least_pairs) {
  const Box box = boxes[index];
  if (!(box.pairs > least_pairs)) return;
  const auto source_runs = sort_into_children(box, sources, box.sources);
  const auto target_runs = symmetric ? source_runs : sort_into_children(box, targets_, box.targets);
  const auto first = static_cast<int32_t>(boxes.size());
  for (int place = 0; place < 8; ++place) {
    Box child;
    child.sources = source_runs[place];
    child.targets = target_runs[place];
    child.level = box.level + 1;
    child.parent = index;
    for (int axis = 0; axis < 3; ++axis) {
      child.cell[axis] = 2 * box.cell[axis] + (place >> (2 - axis) & 1);
    }
    if (child.sources.size() + child.targets.size() > 0) boxes.push_back(child);
  }
  const auto children = static_cast<int32_t>(boxes.size()) - first;
  if (!(box.pairs > children * least_pairs)) return boxes.resize(first);
  boxes[index].first_child = first;
  boxes[index].children = children;
}

void BoxTree::find_neighbours(Box& box) {
  const Run around = boxes[box.parent].neighbours;
  box.neighbours.begin = neighbours.size();
  for (int64_t k = around.begin; k < around.end; ++k) {
    const Box& parent = boxes[neighbours[k]];
    for (int32_t index = parent.first_child; index < parent.first_child + parent.children;
         ++index) {
      const Box& other = boxes[index];
      if (!touch(box, other)) continue;
      neighbours.push_back(index);
      const double pairs = 1.0 * box.sources.size() * other.targets.size() +
                           1.0 * box.targets.size() * other.sources.size();
      box.pairs += pairs / (symmetric ? 4 : 2);
    }
  }
  box.neighbours.end = neighbours.size();
}

std::vector<LevelMass> BoxTree::masses(const double* vector) const {
  std::vector<double> sums(boxes.size());
  for (int64_t index = boxes.size() - 1; index >= 0; --index) {
    const Box& box = boxes[index];
    for (int64_t i = box.sources.begin; i < box.sources.end && !box.children; ++i) {
      sums[index] += std::abs(vector[sources.rows[i]]);
    }
    if (box.parent >= 0) sums[box.parent] += sums[index];
  }
  std::vector<LevelMass> found(levels());
  const auto is_split = [&](int32_t index) { return boxes[index].children > 0; };
  for (size_t index = 0; index < boxes.size(); ++index) {
    const Box& box = boxes[index];
    LevelMass& mass = found[box.level];
    mass.box = std::max(mass.box, sums[index]);
    if (box.targets.size() == 0) continue;
    mass.partners =
        std::max(mass.partners,
                 sum_over_partners(box, is_split, [&](int32_t other) { return sums[other]; }));
  }
  return found;
}

double BoxTree::closest() const {
  if (!symmetric) return 0;
  // Far partners are at least a side apart, so only touching boxes need a look.
  double least = std::pow(levels() > 2 ? side(levels() - 1) : INFINITY, 2);
  for (const Box& box : boxes) {
    for (int64_t k = box.neighbours.begin; k < box.neighbours.end && !box.children; ++k) {
      const Box& other = boxes[neighbours[k]];
      const double half = side(box.level) / 2;
      std::array<double, 3> middle{};
      for (int axis = first_axis(); axis < 3; ++axis) middle[axis] = centre(other, axis);
      for (int64_t i = box.sources.begin; i < box.sources.end; ++i) {
        double gap = 0;
        for (int axis = first_axis(); axis < 3; ++axis) {
          gap = std::max(gap, std::abs(sources.axes[axis][i] - middle[axis]) - half);
        }
        if (&other != &box && gap * gap >= least) continue;
        for (int64_t j = other.sources.begin; j < (&other == &box ? i : other.sources.end); ++j) {
          double square = 0;
          for (int axis = first_axis(); axis < 3; ++axis) {
            square += std::pow(sources.axes[axis][i] - sources.axes[axis][j], 2);
          }
          if (square > 0) least = std::min(least, square);
        }
      }
    }
  }
  return std::sqrt(least);
}

}  // namespace magscale
