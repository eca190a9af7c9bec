// One pair of tiles of the neighbour search.
#pragma once

#include "scratch.h"

namespace magscale {
namespace {

MAGSCALE_INLINE void replace_largest(uint64_t* heap, int64_t count, uint64_t key) {
  int64_t hole = 0;
  for (int64_t child = 1; child < count; child = 2 * hole + 1) {
    child += child + 1 < count && heap[child + 1] > heap[child];
    if (heap[child] <= key) break;
    heap[hole] = heap[child];
    hole = child;
  }
  heap[hole] = key;
}

void offer_neighbours(const TileView& view, const NeighbourOffer& offer, void* memory) {
  auto& scratch = *static_cast<TileScratch<float>*>(memory);
  Distances<float>& distances = scratch.distances;
  if (!offer.rows_packed) distances.pack_rows(view, offer.tile, scratch.packed_rows());
  for (int64_t first = offer.other * view.tile_size; first < (offer.other + 1) * view.tile_size;
       first += Distances<float>::kColumns) {
    distances.measure(view, first, 0);
    for (int64_t row = 0; row < view.tile_size; ++row) {
      uint64_t* heap = offer.heaps + row * offer.count;
      const V32 farthest = splat(__builtin_bit_cast(float, uint32_t(heap[0] >> 32)));
      uint64_t nearer = 0;
      MAGSCALE_UNROLL
      for (int c = 0; c < kStrip; ++c) {
        nearer |= uint64_t{lanes_below(distances.squares[row][c], farthest)} << c * kLanes<float>;
      }
      for (; nearer; nearer &= nearer - 1) {
        const int column = __builtin_ctzll(nearer);
        if (first + column >= offer.tile * view.tile_size + row) break;
        const float square = distances.squares[row][column / kLanes<float>][column % kLanes<float>];
        const uint64_t key =
            uint64_t{__builtin_bit_cast(uint32_t, square)} << 32 | (first + column);
        if (key < heap[0]) replace_largest(heap, offer.count, key);
      }
    }
  }
}

}  // namespace
}  // namespace magscale
