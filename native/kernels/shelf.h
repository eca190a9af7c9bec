// Room to keep float32 squared distances from one product to the next.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <new>
#include <vector>

#include "simd/interface.h"

namespace magscale {

// One slot for each pair of tiles on or above the diagonal. A slot takes memory only once used.
class Shelf {
 public:
  static int64_t bytes(int64_t tiles, int64_t tile_size) {
    return tiles * (tiles + 1) / 2 * tile_size * tile_size * sizeof(float);
  }

  Shelf(int64_t tiles, int64_t tile_size)
      : bytes_(bytes(tiles, tile_size)),
        slot_size_(tile_size * tile_size),
        fillers_(tiles * (tiles + 1) / 2),
        memory_(mmap(nullptr, bytes_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)) {
    if (memory_ == MAP_FAILED) throw std::bad_alloc();
#if defined(MADV_HUGEPAGE)
    madvise(memory_, bytes_, MADV_HUGEPAGE);  // small pages would cost more than the shelf saves
#endif
  }
  Shelf(const Shelf&) = delete;
  Shelf& operator=(const Shelf&) = delete;
  ~Shelf() { munmap(memory_, bytes_); }

  // Gives the partner its slot, which `kernels` must then fill if it is not yet theirs to read:
  // each SIMD build has its own layout.
  void assign(int64_t tile, Partner& partner, const SimdKernels& kernels) {
    const int64_t slot = partner.tile * (partner.tile + 1) / 2 + tile;
    partner.slot = static_cast<float*>(memory_) + slot * slot_size_;
    partner.slot_filled = fillers_[slot] == &kernels;
    fillers_[slot] = &kernels;
  }

 private:
  int64_t bytes_, slot_size_;
  std::vector<const SimdKernels*> fillers_;
  void* memory_;
};

}  // namespace magscale
