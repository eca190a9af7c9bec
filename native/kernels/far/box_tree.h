// An adaptive quadtree or octree over the sources and the targets of a product.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace magscale {

// A run of points in the tree's order.
struct Run {
  int64_t begin = 0, end = 0;

  int64_t size() const { return end - begin; }
  // Its size is not positive if the two have nothing in common.
  Run within(Run other) const { return {std::max(begin, other.begin), std::min(end, other.end)}; }
};

// Axes are numbered 0 to 2, and points in the plane use the last two.
struct SortedPoints {
  std::array<std::vector<double>, 3> axes;
  std::vector<int64_t> rows;  // where each came from
};

struct Box {
  Run sources, targets;
  std::array<int64_t, 3> cell{};  // its place in the grid of its level
  int32_t level = 0, parent = -1, first_child = 0, children = 0;
  Run neighbours;    // in `BoxTree::neighbours`: the boxes of its level that it touches, and itself
  double pairs = 0;  // its share of the pairs of points between it and its neighbours
};

// For a vector, the sums of its absolute values that bound the error at one level.
struct LevelMass {
  double box = 0;       // the greatest sum over one box
  double partners = 0;  // the greatest sum over all the far partners of one box
};

// Two boxes of a level are far partners if their parents touch and they do not. Every pair of
// points lies in exactly one pair of far partners, or of touching boxes that are not both split.
class BoxTree {
 public:
  // Without targets, the sources are the targets too. A box is split while it has more than
  // `least_pairs` for each child that it would get.
  BoxTree(const double* sources, int64_t n, const double* targets, int64_t target_count,
          int dimension, double least_pairs);

  int levels() const { return static_cast<int>(level_starts_.size()) - 1; }
  Run level(int level) const { return {level_starts_[level], level_starts_[level + 1]}; }
  double side(int level) const;
  double centre(const Box& box, int axis) const;
  int first_axis() const { return 3 - dimension; }
  const SortedPoints& targets() const { return symmetric ? sources : targets_; }

  std::vector<LevelMass> masses(const double* vector) const;
  // A lower bound on the distances between different sources. It is 0 if there are targets.
  double closest() const;

  // The sum of `amount(box)` over the far partners of `box`, if only the boxes that `is_split`
  // accepts are split.
  template <class IsSplit, class Amount>
  double sum_over_partners(const Box& box, const IsSplit& is_split, const Amount& amount) const {
    if (box.parent < 0) return 0;
    double sum = 0;
    const Run around = boxes[box.parent].neighbours;
    for (int64_t k = around.begin; k < around.end; ++k) {
      if (is_split(neighbours[k])) sum += amount(neighbours[k]);
    }
    for (int64_t k = box.neighbours.begin; k < box.neighbours.end; ++k) {
      if (is_split(boxes[neighbours[k]].parent)) sum -= amount(neighbours[k]);
    }
    return sum;
  }

  const int dimension;
  const bool symmetric;
  SortedPoints sources;
  std::vector<Box> boxes;  // level by level
  std::vector<int32_t> neighbours;

 private:
  // Returns the number of levels whose centres float64 holds exactly.
  int place_root();
  void split(int32_t box, double least_pairs);
  void find_neighbours(Box& box);
  std::array<Run, 8> sort_into_children(const Box& box, SortedPoints& points, Run run) const;

  SortedPoints targets_;
  std::array<double, 3> corner_{};
  double root_side_ = 1;
  std::vector<int64_t> level_starts_;
};

}  // namespace magscale
