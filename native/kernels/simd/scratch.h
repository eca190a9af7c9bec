// One thread's working memory for a row of tiles.
#pragma once

#include "distances.h"

namespace magscale {
namespace {

struct TileScratch {
  Distances<float> distances32;
  Distances<double> distances64;
  Strip<double> table[2];  // the kernel and its derivative, where many vectors share them
  int packed_width;        // the size of the numbers in the packed rows; 0 if there are none

  static int64_t bytes(int64_t dimension, int64_t outputs) {
    return sizeof(TileScratch) + kLargestTile * dimension * sizeof(double) +
           kLargestTile * outputs * kVectorBytes;
  }

  // The packed rows follow, and then the partial sums of a product.
  template <class T>
  Vec<T>* sums(int64_t dimension) {
    return reinterpret_cast<Vec<T>*>(reinterpret_cast<double*>(this + 1) +
                                     kLargestTile * dimension);
  }

  template <class T>
  Distances<T>& distances() {
    if constexpr (sizeof(T) == sizeof(float)) {
      return distances32;
    } else {
      return distances64;
    }
  }

  // Ready to measure from `tile`. Call `forget_rows` before the first use for another tile.
  template <class T>
  Distances<T>& measuring_from(const TileView& view, int64_t tile) {
    if (packed_width != sizeof(T)) {
      distances<T>().pack_rows(view, tile, reinterpret_cast<T*>(this + 1));
      packed_width = sizeof(T);
    }
    return distances<T>();
  }
  void forget_rows() { packed_width = 0; }
};

}  // namespace
}  // namespace magscale
