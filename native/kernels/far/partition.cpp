#include "partition.h"

#include <algorithm>
#include <cmath>

namespace magscale {
namespace {

// An expansion is passed on only to boxes that have, on average, this many points for each unit of
// its order. Time alone would allow a quarter as many, but their expansions would fill the memory.
constexpr int64_t kPointsPerOrder = 12;

}  // namespace

Partition::Partition(const BoxTree& tree, const std::vector<LevelNeed>& needs)
    : tree(tree), roles(tree.boxes.size()) {
  const auto count = static_cast<int32_t>(roles.size());
  for (int32_t index = 0; index < count; ++index) {
    const Box& box = tree.boxes[index];
    BoxRole& role = roles[index];
    role.used = box.parent < 0 || roles[box.parent].split;
    role.split = role.used && box.children && box.pairs > box.children * needs[box.level + 1].cost;
  }
  // A chain of only children gains nothing, so passing an expansion on costs all its links.
  std::vector<int64_t> heirs(count);
  for (int32_t index = count - 1; index >= 0; --index) {
    const Box& box = tree.boxes[index];
    if (roles[index].split)
      heirs[index] = box.children > 1 ? box.children : 1 + heirs[box.first_child];
  }
  const auto is_split = [&](int32_t other) { return roles[other].split; };
  const auto sources = [&](int32_t other) { return tree.boxes[other].sources.size(); };
  const auto targets = [&](int32_t other) { return tree.boxes[other].targets.size(); };
  for (int32_t index = 1; index < count; ++index) {
    const Box& box = tree.boxes[index];
    BoxRole& role = roles[index];
    if (!role.used) continue;
    if (needs[box.level].order > 0) {
      role.sends = sources(index) && tree.sum_over_partners(box, is_split, targets) > 0;
      role.receives = tree.symmetric
                          ? role.sends
                          : targets(index) && tree.sum_over_partners(box, is_split, sources) > 0;
    }
    role.order = std::max(role.sends || role.receives ? needs[box.level].order : 0,
                          roles[box.parent].through_children ? roles[box.parent].order : 0);
    role.through_children =
        role.split && role.order > 0 &&
        std::max(sources(index), targets(index)) > kPointsPerOrder * role.order * heirs[index];
  }
}

double Partition::near_pairs(int32_t index) const {
  const Box& box = tree.boxes[index];
  int64_t columns = 0;
  for (int64_t k = box.neighbours.begin; k < box.neighbours.end && roles[index].used; ++k) {
    const int32_t other = tree.neighbours[k];
    if (sums_directly(index, other)) columns += tree.boxes[other].sources.size();
  }
  return 1.0 * columns * box.targets.size();
}

std::vector<LevelWork> Partition::work() const {
  std::vector<LevelWork> levels(tree.levels());
  for (size_t index = 0; index < roles.size(); ++index) {
    const Box& box = tree.boxes[index];
    const BoxRole& role = roles[index];
    LevelWork& work = levels[box.level];
    const double terms = std::pow(role.order, tree.dimension);
    work.near_pairs += near_pairs(index);
    work.receivers += role.receives;
    work.terms += terms;
    if (!role.through_children)
      work.point_terms += terms * (box.sources.size() + box.targets.size());
  }
  return levels;
}

}  // namespace magscale
