// How one product uses a tree: which boxes it splits, and the order of each box's expansion.
#pragma once

#include "box_tree.h"

namespace magscale {

// What a level asks of its boxes.
struct LevelNeed {
  int order = 0;    // Chebyshev polynomials for each axis; 0 if the far field is left out
  double cost = 0;  // of one box's far field, in pairs of points
};

struct BoxRole {
  bool used = false, split = false;
  bool sends = false, receives = false;  // whether any of its far partners needs it, and it them
  int order = 0;                         // enough for its own level and for its parent
  bool through_children = false;         // whether its expansions meet its points through theirs
};

// The work at one level, for the planner.
struct LevelWork {
  double near_pairs = 0, receivers = 0;
  double terms = 0;        // of the expansions that are stored
  double point_terms = 0;  // of those that are formed from points or evaluated at them
};

// A box is split if that saves more pairs than its children cost.
class Partition {
 public:
  Partition(const BoxTree& tree, const std::vector<LevelNeed>& needs);

  // Whether the pairs between a used box and this neighbour are summed one by one, as its task.
  bool sums_directly(int32_t box, int32_t neighbour) const {
    return roles[neighbour].used && !(roles[box].split && roles[neighbour].split) &&
           (!tree.symmetric || neighbour >= box);
  }
  double near_pairs(int32_t box) const;
  std::vector<LevelWork> work() const;

  const BoxTree& tree;
  std::vector<BoxRole> roles;
};

}  // namespace magscale
