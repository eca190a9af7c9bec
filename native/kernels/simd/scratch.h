// One thread's working memory for a row of tiles.
#pragma once

#include "distances.h"

namespace magscale {
namespace {

template <class T>
struct TileScratch {
  Distances<T> distances;
  Strip<T> table[2];  // the kernel and its derivative, where many vectors share them

  // Two arrays follow: the packed rows, and for each output a vector of partial sums for each row.
  T* packed_rows() { return reinterpret_cast<T*>(this + 1); }
  Vec<T>* row_sums(int64_t dimension) {
    return reinterpret_cast<Vec<T>*>(packed_rows() + kLargestTile * dimension);
  }
  static int64_t bytes(int64_t dimension, int64_t outputs) {
    return sizeof(TileScratch) + kLargestTile * (dimension * sizeof(T) + outputs * sizeof(Vec<T>));
  }
};

}  // namespace
}  // namespace magscale
