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

// Offers `candidate` to the tile's point `row`, which takes it only if it comes earlier.
MAGSCALE_INLINE void offer_one(const TileView& view, const NeighbourOffer& offer, int64_t row,
                               int64_t candidate, float square) {
  const int64_t point = offer.tile * view.tile_size + row;
  if (offer.ranks ? offer.ranks[candidate] >= offer.ranks[point] : candidate >= point) return;
  uint32_t bits;
  __builtin_memcpy(&bits, &square, sizeof bits);
  uint64_t* heap = offer.heaps + row * offer.count;
  const uint64_t key = uint64_t{bits} << 32 | candidate;
  if (key >= heap[0]) return;
  replace_largest(heap, offer.count, key);
  bits = heap[0] >> 32;
  __builtin_memcpy(offer.squared_radii + row, &bits, sizeof bits);
}

// `squares(c)` and `radii(c)` give the c-th vector of a strip's row. `take` gets each nearer lane.
template <class Squares, class Radii, class Take>
MAGSCALE_INLINE void for_nearer(const Squares& squares, const Radii& radii, const Take& take) {
  uint64_t nearer = 0;
  MAGSCALE_UNROLL
  for (int c = 0; c < kStrip; ++c) {
    nearer |= uint64_t{lanes_below(squares(c), radii(c))} << c * kLanes<float>;
  }
  for (; nearer; nearer &= nearer - 1) take(__builtin_ctzll(nearer));
}

void offer_kept(const TileView& view, const NeighbourOffer& offer) {
  const int64_t others = offer.other * view.tile_size;
  for (int64_t first = 0; first < view.tile_size; first += Distances<float>::kColumns) {
    const float* line = offer.slot->rounded + slot_offset(view.tile_size, first);
    for (int64_t row = 0; row < view.tile_size; ++row, line += kBlock) {
      for (int c = 0; c < kStrip; ++c) __builtin_prefetch(line + 1024 + 16 * c, 0, 2);
      auto squares = [&](int c) {
        const V32 distance = load(line + c * kLanes<float>);
        return distance * distance;
      };
      if (offer.tile <= offer.other) {
        for_nearer(
            squares, [&](int) { return splat(offer.squared_radii[row]); },
            [&](int k) { offer_one(view, offer, row, others + first + k, line[k] * line[k]); });
      } else {  // the slot has this tile's points as its columns
        for_nearer(
            squares, [&](int c) { return load(offer.squared_radii + first + c * kLanes<float>); },
            [&](int k) { offer_one(view, offer, first + k, others + row, line[k] * line[k]); });
      }
    }
  }
}

void offer_neighbours(const TileView& view, const NeighbourOffer& offer, void* memory) {
  auto& scratch = *static_cast<TileScratch*>(memory);
  if (offer.tile == offer.other) scratch.forget_rows();
  if (offer.slot && offer.slot->filled) return offer_kept(view, offer);
  Distances<float>& distances = scratch.measuring_from<float>(view, offer.tile);
  for (int64_t first = offer.other * view.tile_size; first < (offer.other + 1) * view.tile_size;
       first += Distances<float>::kColumns) {
    distances.measure(view, first, 0);
    for (int64_t row = 0; row < view.tile_size; ++row) {
      const StripRow<float>& line = distances.squares[row];
      for_nearer(
          [&](int c) { return line[c]; }, [&](int) { return splat(offer.squared_radii[row]); },
          [&](int k) {
            offer_one(view, offer, row, first + k, line[k / kLanes<float>][k % kLanes<float>]);
          });
    }
  }
}

}  // namespace
}  // namespace magscale
