#include <algorithm>
#include <cstring>
#include <utility>

#include "dispatch.h"
#include "vecchia.h"

namespace magscale {
namespace {

constexpr uint32_t kNobody = 0xffffffff;
constexpr uint64_t kEmptyPlace = uint64_t{0x7f800000} << 32 | kNobody;  // infinitely far

// Finds the neighbours of one tile's points, opening the nearest boxes first.
class TileSearch {
 public:
  TileSearch(const Cloud& cloud, int64_t count, const SimdKernels& simd)
      : cloud_(cloud),
        count_(count),
        simd_(simd),
        scratch_(simd, cloud.dimension),
        points_(cloud.tile_size * cloud.dimension) {}

  const std::vector<uint64_t>& run(int64_t tile) {
    heaps_.assign(cloud_.tile_size * count_, kEmptyPlace);
    for (int64_t row = 0; row < cloud_.tile_size; ++row) {
      cloud_.copy_point(tile * cloud_.tile_size + row, &points_[row * cloud_.dimension]);
    }
    offer(tile, tile);
    boxes_.clear();
    for (int64_t group = 0; cloud_.first_tile(group) < tile; ++group) {
      add_box(tile, cloud_.group_boxes, group, ~group);
    }
    while (!boxes_.empty()) {
      std::pop_heap(boxes_.begin(), boxes_.end());
      const auto [closeness, box] = boxes_.back();
      boxes_.pop_back();
      if (-closeness >= farthest_) break;
      if (box >= 0) {
        if (any_row_needs(cloud_.tile_boxes, box, -closeness)) offer(tile, box);
      } else if (any_row_needs(cloud_.group_boxes, ~box, -closeness)) {
        for (int64_t t = cloud_.first_tile(~box); t < std::min(cloud_.end_tile(~box), tile); ++t) {
          add_box(tile, cloud_.tile_boxes, t, t);
        }
      }
    }
    return heaps_;
  }

 private:
  float squared_radius(int64_t row) const {
    const auto bits = static_cast<uint32_t>(heaps_[row * count_] >> 32);
    float square;
    std::memcpy(&square, &bits, sizeof square);
    return square;
  }

  void add_box(int64_t tile, const Boxes& boxes, int64_t box, int64_t label) {
    const double squared_gap = cloud_.tile_boxes.squared_gap(tile, boxes, box);
    if (squared_gap >= farthest_) return;
    boxes_.emplace_back(-squared_gap, label);
    std::push_heap(boxes_.begin(), boxes_.end());
  }

  bool any_row_needs(const Boxes& boxes, int64_t box, double squared_gap) const {
    for (int64_t row = 0; row < cloud_.tile_size; ++row) {
      const double* point = &points_[row * cloud_.dimension];
      const double radius = squared_radius(row);
      if (squared_gap < radius && boxes.squared_gap(box, point, point) < radius) return true;
    }
    return false;
  }

  void offer(int64_t tile, int64_t other) {
    simd_.offer_neighbours(cloud_.view(), {tile, other, tile != other, count_, heaps_.data()},
                           scratch_.data());
    farthest_ = 0;
    for (int64_t row = 0; row < cloud_.tile_size; ++row) {
      farthest_ = std::max(farthest_, squared_radius(row));
    }
  }

  const Cloud& cloud_;
  const int64_t count_;
  const SimdKernels& simd_;
  Scratch scratch_;
  std::vector<double> points_;
  std::vector<uint64_t> heaps_;
  std::vector<std::pair<double, int64_t>> boxes_;  // a tile, or the complement of a group
  float farthest_ = 0;
};

}  // namespace

void nearest_predecessors(const double* points, int64_t n, int64_t dimension, Metric metric,
                          const int64_t* order, int64_t count, int32_t* neighbours,
                          const Team& team, Share share) {
  const SimdKernels& simd = simd_kernels();
  const Cloud cloud(points, n, dimension, metric, order);
  TaskQueue queue(cloud.tiles, team);
  queue.run([&] {
    TileSearch search(cloud, count, simd);
    for (int64_t task; queue.next(task);) {
      if (task % share.parts != share.part) continue;
      const int64_t tile = cloud.tiles - 1 - task;  // the costliest first
      const uint64_t* found = search.run(tile).data();
      for (int64_t i = tile * cloud.tile_size; i < std::min((tile + 1) * cloud.tile_size, n); ++i) {
        for (int64_t k = 0; k < count; ++k) {
          const auto position = static_cast<uint32_t>(*found++);
          neighbours[order[i] * count + k] = int32_t(order[position == kNobody ? i : position]);
        }
      }
    }
  });
}

}  // namespace magscale
