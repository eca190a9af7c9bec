// Which pairs of tiles a product visits, and the order in which their sums are added.
#pragma once

#include <vector>

#include "product.h"

namespace magscale {

// A group of rows and a group of columns. Their sums are added to the output when each has had
// its `turn` tasks before: a fixed order of addition, with threads free to take tasks as they come
// and no copy of the output for each.
struct Task {
  int32_t group, other, turn, other_turn;
};

class Schedule {
 public:
  Schedule(const Cloud& columns, const Product& product);

  // The tiles of group `other` that `tile` meets. Without targets, none lies below the diagonal.
  void find_partners(int64_t tile, int64_t other, std::vector<Partner>& partners) const;

  // The pairs of tiles that meet and have no slot in the cache yet, as far as `limit` could hold.
  std::vector<DistanceCache::TilePair> pairs_to_cache(int64_t limit) const;

  std::vector<Task> tasks;

 private:
  bool meet(int64_t tile, int64_t partner, double& squared_gap) const;
  int64_t tile_pairs(int64_t group, int64_t other) const;

  const Cloud& rows_;
  const Cloud& columns_;
  const bool symmetric_, truncated_;
  std::vector<double> radii_;  // the longest over the scales
};

}  // namespace magscale
