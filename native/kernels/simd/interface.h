// What the portable code asks of the code that is built once for each instruction set.
//
// Only plain data crosses this line, and the SIMD side instantiates no standard template: the
// linker keeps one copy of each, and an AVX-512 copy would crash every other processor.
#pragma once

#include <cstdint>

#include "../metrics.h"
#include "far_interface.h"

namespace magscale {

// similarity: exp(-t d). saturation: (1 - exp(-t d)) / t, which is d at t = 0.
enum class Kernel { similarity, saturation };

// Points are stored in blocks of 48, axis by axis: three vectors of any width divide that.
constexpr int64_t kBlock = 48;
constexpr int64_t kLargestTile = 4 * kBlock;
constexpr int64_t kMostNeighbours = 64;
constexpr int kMostPowers = 64;

enum class Encoding { none, bits, sparse };

// Rows that stand in for coordinates. encoded.h describes both kinds.
struct EncodedView {
  Encoding encoding;
  int64_t width;        // the columns of a row, which for bits are a multiple of 64
  const double* norms;  // the metric's sum from each row to the origin
  const uint32_t* bits;
  const uint32_t* bit_blocks;  // the same in blocks, word by word
  const int64_t* starts;
  const int32_t* columns;
  const double* values;
  int64_t block_columns;  // the most columns that any block of rows lists
  // Whether `starts` and `columns` list ones, up to kMostListedOnes a row, whose count decides the
  // distance. Bits have such lists too if they are mostly 0.
  bool few_ones;
};

constexpr int kCounterBits = 10, kMostListedOnes = (1 << kCounterBits) - 1;

static inline int64_t sparse_table_bytes(int64_t block_columns) {
  return (block_columns + 1) * kBlock * int64_t{sizeof(double)};
}

struct TileView {
  const double* blocks;
  const double* origins;  // a central point of each tile
  int64_t n, dimension, tile_size;
  Metric metric;
  const double* matrix;  // if given, row-major distances to the columns stand in for coordinates
  EncodedView encoded;
  // Measuring to these points takes the working memory of a tile with this many axes.
  int64_t packed_axes;
};

// The distances of one pair of tiles, by blocks of columns and within those row by row.
struct Slot {
  float* rounded;
  // If there is room: the bits of each float64 distance minus those of its float32 rounding, taken
  // as integers. Adding them back restores the distance exactly.
  int32_t* remainders;
  bool filled;
  double squared_closest;  // a lower bound on the least squared distance that is not zero
};

// Where a column starts in a slot. Each further row is kBlock later.
static inline int64_t slot_offset(int64_t tile_size, int64_t column) {
  return column / kBlock * kBlock * tile_size + column % kBlock;
}

struct Partner {
  int64_t tile;
  double squared_gap;
  Slot* slot = nullptr;
};

// One tile of rows against some tiles of columns. Vectors and outputs are laid out as in product.h.
struct TileRow {
  TileView rows, columns;
  bool symmetric;  // the rows are the columns, and each value is added to the sums of both
  Kernel kernel;
  const double* scales;
  int64_t scale_count;
  // If given, the scales are these multiples of `spacing` above the first, with one vector each.
  const int* multiples;
  double spacing;
  const double* radii;
  int64_t radii_stride;
  int vectors;
  bool derivatives;
  const void* values;  // the vectors in the working precision, each `values_stride` long
  int64_t values_stride;
  int64_t tile;
  const Partner* partners;
  int64_t partner_count;
  double* row_sums;     // starts at `tile`
  double* column_sums;  // starts at `first_column`
  int64_t first_column, sums_stride;
};

// Up to this dimension the gradient takes one axis at a time. Beyond, it takes whole vectors of
// them.
constexpr int64_t kMostNarrowAxes = 4;

// How many numbers each point takes up in the gradient's sums.
static inline int64_t gradient_stride(int64_t dimension) {
  return dimension <= kMostNarrowAxes ? dimension : (dimension + 7) / 8 * 8;
}

// One tile against some tiles that do not come before it, for the sums in gradient.h.
struct GradientRow {
  TileView view;
  const double* points;   // the same points, row-major
  const double* weights;  // padded with zeros to whole tiles
  double scale;
  int64_t tile;
  const Partner* partners;
  int64_t partner_count;
  double* row_sums;     // starts at `tile`
  double* column_sums;  // starts at `first_column`
  int64_t first_column;
};

// Offers the points of `other` as neighbours to the points of `tile` that come later in the order.
// A tile must be offered its own points first.
struct NeighbourOffer {
  int64_t tile, other;
  const Slot* slot;      // that of the two tiles, if there is one
  const int32_t* ranks;  // each point's place in the order; by default its index
  int64_t count;
  uint64_t* heaps;       // `count` for each row: a max-heap of float32 squared distance, then index
  float* squared_radii;  // the top of each heap
};

// Columns [first_column, end_column) of one tile's rows in a row-major matrix of distances.
struct DistanceBlock {
  TileView rows, columns;
  int64_t tile, first_column, end_column;
  bool mirrored;  // also write the transpose
  double* out;
};

// Rows [begin, end) of the sparse inverse Cholesky factor.
struct FactorRows {
  const double* points;  // row-major, or null for a stored matrix
  int64_t n, dimension;
  Metric metric;
  double scale;
  double level;               // 0 for the similarity; otherwise the matrix is level - saturation
  double trend;               // the weight of a linear trend in each neighbourhood; 0 for none
  const int32_t* neighbours;  // `count` a row; a row's own index marks an empty place
  int64_t count, begin, end;
  float* coefficients;  // count + 1 a row, the point's own last
  // If given, for each row from `begin`: the strict lower triangle of its members' distances...
  const double* distances;
  // ...and the whole lower triangle of what to subtract from their matrix.
  const double* explained;
};

struct SimdKernels {
  const char* name;
  int64_t (*scratch_bytes)(int64_t dimension, int64_t outputs);
  // These two return a lower bound on the least squared distance that is not zero.
  double (*multiply32)(const TileRow&, void* scratch);
  double (*multiply64)(const TileRow&, void* scratch);
  void (*offer_neighbours)(const TileView&, const NeighbourOffer&, void* scratch);
  void (*factor)(const FactorRows&, void* scratch);
  // These two fill the strict lower triangle for `size` members, row by row.
  void (*member_distances)(const double* points, int64_t dimension, Metric, const int64_t* members,
                           int64_t size, double* distances);
  void (*member_squares)(const float* points, int64_t dimension, const int64_t* members,
                         int64_t size, double* squared_distances);
  // The same for encoded rows. `spread` is scratch space with a zero for each of their columns, and
  // is all zeros again afterwards.
  void (*encoded_member_distances)(const TileView&, const int64_t* members, int64_t size,
                                   double* spread, double* distances);
  void (*measure)(const DistanceBlock&, void* scratch);
  void (*entries)(const double* distances, int64_t count, double scale, double level, double* out);
  int64_t (*gradient_scratch_bytes)(int64_t dimension);
  double (*gradient)(const GradientRow&, void* scratch);
  FarKernels far;
};

}  // namespace magscale
