// Rows that are not plain coordinates: packed bits, and compressed sparse rows.
#pragma once

#include <cstdint>
#include <vector>

#include "simd/interface.h"

namespace magscale {

// Owns a copy of the rows, laid out for the tiles of a cloud.
class EncodedRows {
 public:
  EncodedRows() = default;
  // Row-major bits, with an even number of words in a row. The metric is jaccard or cityblock.
  EncodedRows(const uint32_t* bits, int64_t n, int64_t words, Metric metric);
  // Row i has the entries [starts[i], starts[i + 1]), whose columns rise and are below `width`.
  // Under jaccard every value is 1.
  EncodedRows(const int64_t* starts, const int32_t* columns, const double* values, int64_t n,
              int64_t width, Metric metric);

  EncodedView view() const;
  // The working memory for measuring to these rows, counted as `TileView::packed_axes` is.
  int64_t packed_axes() const;

 private:
  // Sizes the tables for `starts_` and `columns_`, whose values may all be `ones`.
  void survey_lists(bool ones);

  Encoding encoding_ = Encoding::none;
  int64_t width_ = 0, block_columns_ = 0;
  bool few_ones_ = false;
  std::vector<uint32_t> bits_, bit_blocks_;
  std::vector<int64_t> starts_;
  std::vector<int32_t> columns_;
  std::vector<double> values_, norms_;
};

}  // namespace magscale
