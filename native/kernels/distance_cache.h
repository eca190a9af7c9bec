// Room to keep float32 squared distances from one product to the next.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <new>
#include <vector>

#include "simd/interface.h"

namespace magscale {

// One slot for each pair of tiles on or above the diagonal. A slot takes memory only once used.
class DistanceCache {
 public:
  static int64_t bytes(int64_t tiles, int64_t tile_size) {
    return tiles * (tiles + 1) / 2 * tile_size * tile_size * sizeof(float);
  }

  DistanceCache(int64_t tiles, int64_t tile_size)
      : bytes_(bytes(tiles, tile_size)),
        slot_size_(tile_size * tile_size),
        slots_(tiles * (tiles + 1) / 2),
        memory_(mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)) {
    if (memory_ == MAP_FAILED) throw std::bad_alloc();
#if defined(MADV_HUGEPAGE)
    madvise(memory_, bytes_, MADV_HUGEPAGE);  // small pages would cost more than the cache saves
#endif
  }
  DistanceCache(const DistanceCache&) = delete;
  DistanceCache& operator=(const DistanceCache&) = delete;
  ~DistanceCache() { munmap(memory_, bytes_); }

  // Gives the partner its slot. Each SIMD build has its own layout, and reads only what it wrote.
  void look_up(int64_t tile, Partner& partner, const SimdKernels& kernels) const {
    const int64_t slot = slot_of(tile, partner);
    partner.slot = static_cast<float*>(memory_) + slot * slot_size_;
    partner.slot_filled = slots_[slot].filler == &kernels;
    if (partner.slot_filled) partner.squared_closest = slots_[slot].squared_closest;
  }

  void mark_filled(int64_t tile, const Partner& partner, const SimdKernels& kernels) {
    slots_[slot_of(tile, partner)] = {&kernels, partner.squared_closest};
  }

 private:
  struct Slot {
    const SimdKernels* filler;
    double squared_closest;
  };

  static int64_t slot_of(int64_t tile, const Partner& partner) {
    return partner.tile * (partner.tile + 1) / 2 + tile;
  }

  int64_t bytes_, slot_size_;
  std::vector<Slot> slots_;
  void* memory_;
};

}  // namespace magscale
