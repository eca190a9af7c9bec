// What the portable code asks of the code that is built once for each instruction set.
//
// Only plain data crosses this line, and the SIMD side instantiates no standard template: the
// linker keeps one copy of each, and an AVX-512 copy would crash every other processor.
#pragma once

#include <cstdint>

#include "../metrics.h"

namespace magscale {

// similarity: exp(-t d). saturation: (1 - exp(-t d)) / t, which is d at t = 0.
enum class Kernel { similarity, saturation };

// Points are stored in blocks of 48, axis by axis: three vectors of any width divide that.
constexpr int64_t kBlock = 48;
constexpr int64_t kLargestTile = 4 * kBlock;
constexpr int64_t kMostNeighbours = 64;

struct TileView {
  const double* blocks;
  const double* origins;  // a central point of each tile
  int64_t n, dimension, tile_size;
  Metric metric;
};

struct Partner {
  int64_t tile;
  double squared_gap;
  float* slot = nullptr;  // where float32 squared distances are kept, if anywhere
  bool slot_filled = false;
  // Lowered to a bound on the least squared distance that is not zero.
  double squared_closest = __builtin_inf();
};

// One tile of rows against some tiles of columns. Vectors and outputs are laid out as in product.h.
struct TileRow {
  TileView rows, columns;
  bool symmetric;  // the rows are the columns, and each value is added to the sums of both
  Kernel kernel;
  const double* scales;
  int64_t scale_count;
  const double* radii;
  int64_t radii_stride;
  int vectors;
  bool derivatives;
  const void* values;  // the vectors in the working precision, each `values_stride` long
  int64_t values_stride;
  int64_t tile;
  Partner* partners;
  int64_t partner_count;
  double* row_sums;     // starts at `tile`
  double* column_sums;  // starts at `first_column`
  int64_t first_column, sums_stride;
};

// Offers the points of `other` to the points of `tile` that come after them.
struct NeighbourOffer {
  int64_t tile, other;
  bool rows_packed;  // the scratch space still holds `tile` from the last call
  int64_t count;
  uint64_t* heaps;  // `count` for each row: a max-heap of float32 squared distance, then index
};

// Rows [begin, end) of the sparse inverse Cholesky factor.
struct FactorRows {
  const double* points;  // row-major
  int64_t dimension;
  Metric metric;
  double scale;
  double level;               // 0 for the similarity; otherwise the matrix is level - saturation
  const int32_t* neighbours;  // `count` a row; a row's own index marks an empty place
  int64_t count, begin, end;
  float* coefficients;  // count + 1 a row, the point's own last
};

struct SimdKernels {
  const char* name;
  int64_t (*scratch_bytes)(int64_t dimension, int64_t outputs);
  void (*multiply32)(const TileRow&, void* scratch);
  void (*multiply64)(const TileRow&, void* scratch);
  void (*offer_neighbours)(const TileView&, const NeighbourOffer&, void* scratch);
  void (*factor)(const FactorRows&, void* scratch);
};

}  // namespace magscale
