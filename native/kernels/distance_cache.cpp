#include "distance_cache.h"

#include <algorithm>
#include <cstring>

#include "pages.h"

namespace magscale {
namespace {

int64_t triangle(int64_t count) { return count * (count + 1) / 2; }

}  // namespace

DistanceCache::DistanceCache(int64_t tiles, int64_t tile_size, int64_t group_size)
    : tiles_(tiles),
      tile_size_(tile_size),
      tiles_in_group_(group_size / tile_size),
      plane_bytes_(tile_size * tile_size * sizeof(float)) {}

void DistanceCache::admit(const std::vector<TilePair>& pairs, int64_t limit, bool exact,
                          int parts) {
  const int64_t count = std::min<int64_t>(pairs.size(), room(limit));
  const int64_t exact_room = (limit - exact_bytes_) / plane_bytes_ - triangle(tiles_) / parts;
  const int64_t exact_count =
      exact ? std::clamp<int64_t>(exact_room, 0, std::min(count, room(limit) - count)) : 0;
  const auto mapping = count ? map_pages((count + exact_count) * plane_bytes_) : nullptr;
  if (!mapping) return;
  mappings_.push_back(mapping);
  bytes_ += (count + exact_count) * plane_bytes_;
  exact_bytes_ += exact_count * plane_bytes_;
  blocks_.resize(place_of(tiles_ - 1, tiles_ - 1).first + 1);

  // Keep the float32 distances contiguous, since float32 products read nothing else.
  char* const rounded = static_cast<char*>(mapping.get());
  char* const remainders = rounded + count * plane_bytes_;
  for (int64_t k = 0; k < count; ++k) {
    const auto [block, place] = place_of(pairs[k].tile, pairs[k].other);
    if (!blocks_[block]) blocks_[block].reset(new Slot[tiles_in_group_ * tiles_in_group_]());
    Slot& slot = blocks_[block][place];
    slot.rounded = reinterpret_cast<float*>(rounded + k * plane_bytes_);
    if (k < exact_count)
      slot.remainders = reinterpret_cast<int32_t*>(remainders + k * plane_bytes_);
  }
}

Slot* DistanceCache::find(int64_t tile, int64_t other) const {
  if (blocks_.empty()) return nullptr;
  const auto [block, place] = place_of(tile, other);
  return blocks_[block] && blocks_[block][place].rounded ? &blocks_[block][place] : nullptr;
}

double DistanceCache::exact_distance(int64_t i, int64_t j) const {
  if (j < i) std::swap(i, j);
  const Slot* slot = find(i / tile_size_, j / tile_size_);
  if (!slot || !slot->filled || !slot->remainders) return -1;
  const int64_t place = slot_offset(tile_size_, j % tile_size_) + i % tile_size_ * kBlock;
  double distance = slot->rounded[place];
  int64_t bits;
  std::memcpy(&bits, &distance, sizeof bits);
  bits += slot->remainders[place];
  std::memcpy(&distance, &bits, sizeof bits);
  return distance;
}

double DistanceCache::coverage() const {
  int64_t filled = 0;
  for (const auto& block : blocks_) {
    if (!block) continue;
    filled += std::count_if(block.get(), block.get() + tiles_in_group_ * tiles_in_group_,
                            [](const Slot& slot) { return slot.filled; });
  }
  return static_cast<double>(filled) / triangle(tiles_);
}

std::pair<int64_t, int64_t> DistanceCache::place_of(int64_t tile, int64_t other) const {
  return {triangle(other / tiles_in_group_) + tile / tiles_in_group_,
          tile % tiles_in_group_ * tiles_in_group_ + other % tiles_in_group_};
}

}  // namespace magscale
