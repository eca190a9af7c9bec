// One row of tiles of the product.
#pragma once

#include "exponential.h"
#include "scratch.h"

namespace magscale {
namespace {

// A strip's kernel values and derivatives, row after row, from its squared distances.
template <class T, Kernel kKernel>
class Evaluated {
 public:
  static constexpr double kDerivativeSign = Exponential<T, kKernel>::kDerivativeSign;

  Evaluated(double scale, const StripRow<T>* squares, int64_t rows)
      : kernel_(scale), squares_(squares), last_(rows - 1) {
    MAGSCALE_UNROLL
    for (int c = 0; c < kStrip; ++c) ahead_[c] = root(squares[0][c]);
  }

  MAGSCALE_INLINE void next(int64_t row, StripRow<T>& values, StripRow<T>& derivatives) {
    const Vec<T>* following = squares_[lesser(row + 1, last_)];
    MAGSCALE_UNROLL
    for (int c = 0; c < kStrip; ++c) {
      kernel_.evaluate(ahead_[c], values[c], derivatives[c]);
      ahead_[c] = root(following[c]);
    }
  }

 private:
  const Exponential<T, kKernel> kernel_;
  const StripRow<T>* squares_;
  const int64_t last_;
  // Roots are taken a row ahead, so that the divider and the multipliers work side by side.
  StripRow<T> ahead_;
};

// The same, read back from a table.
template <class T, Kernel kKernel>
class Tabulated {
 public:
  static constexpr double kDerivativeSign = Exponential<T, kKernel>::kDerivativeSign;

  Tabulated(double, const StripRow<T>* table, int64_t) : table_(table) {}

  MAGSCALE_INLINE void next(int64_t row, StripRow<T>& values, StripRow<T>& derivatives) {
    MAGSCALE_UNROLL
    for (int c = 0; c < kStrip; ++c) {
      values[c] = table_[row][c];
      derivatives[c] = table_[kLargestTile + row][c];
    }
  }

 private:
  const StripRow<T>* table_;
};

// Where one strip's products with some of the vectors at one scale come from, and where they go.
template <class T>
struct StripSums {
  double scale;
  const StripRow<T>* source;
  int64_t vector, output;  // the first of each
  int64_t first_column;
  bool mirrored;  // each entry also serves its column
  Vec<T>* row_sums;
};

template <class T, class Entries, int kVectors, bool kDerivatives>
__attribute__((noinline)) void add_strip(const TileRow& job, const StripSums<T>& strip) {
  constexpr int kOutputs = kDerivatives ? 2 * kVectors : kVectors;
  const int64_t stride = job.values_stride, tile_size = job.rows.tile_size;
  const T* values = static_cast<const T*>(job.values) + strip.vector * stride;
  // Targets have no values of their own, and the column sums made from these stand-ins go unused.
  const T* row_values = values + (job.symmetric ? job.tile * tile_size : 0);
  const T* column_values = values + strip.first_column;
  Vec<T>* const row_sums[2] = {strip.row_sums + strip.output * kLargestTile,
                               strip.row_sums + (strip.output + job.vectors) * kLargestTile};

  Entries source(strip.scale, strip.source, tile_size);
  Vec<T> column_sums[kOutputs][kStrip] = {};
  for (int64_t row = 0; row < tile_size; ++row) {
    StripRow<T> entries[2];
    source.next(row, entries[0], entries[1]);
    MAGSCALE_UNROLL
    for (int output = 0; output < kOutputs; ++output) {
      const int64_t offset = output % kVectors * stride;
      const Vec<T> own = splat(row_values[offset + row]);
      Vec<T>& row_sum = row_sums[output / kVectors][output % kVectors * kLargestTile + row];
      Vec<T> sum = row_sum;
      MAGSCALE_UNROLL
      for (int c = 0; c < kStrip; ++c) {
        const Vec<T> entry = entries[output / kVectors][c];
        sum += entry * load(column_values + offset + c * kLanes<T>);
        column_sums[output][c] += entry * own;
      }
      row_sum = sum;
    }
  }
  if (!strip.mirrored) return;
  MAGSCALE_UNROLL
  for (int output = 0; output < kOutputs; ++output) {
    const double sign = output < kVectors ? 1 : Entries::kDerivativeSign;
    const int64_t place = strip.output + output / kVectors * job.vectors + output % kVectors;
    double* __restrict target =
        job.column_sums + place * job.sums_stride + strip.first_column - job.first_column;
    T sums[Distances<T>::kColumns];
    MAGSCALE_UNROLL
    for (int c = 0; c < kStrip; ++c) {
      const Vec<T> sum = column_sums[output][c];
      __builtin_memcpy(sums + c * kLanes<T>, &sum, sizeof sum);
    }
    for (int column = 0; column < Distances<T>::kColumns; ++column) {
      target[column] += sign * sums[column];
    }
  }
}

// Takes the vectors two at a time, which is as many as the registers hold sums for.
template <class T, class Entries>
void add_vectors(const TileRow& job, StripSums<T> strip) {
  const auto one =
      job.derivatives ? add_strip<T, Entries, 1, true> : add_strip<T, Entries, 1, false>;
  const auto two =
      job.derivatives ? add_strip<T, Entries, 2, true> : add_strip<T, Entries, 2, false>;
  for (int left = job.vectors; left > 0; left -= 2, strip.vector += 2, strip.output += 2) {
    (left == 1 ? one : two)(job, strip);
  }
}

template <class T, Kernel kKernel>
void add_scale(const TileRow& job, StripSums<T> strip, TileScratch<T>& scratch) {
  if (job.vectors <= 2) return add_vectors<T, Evaluated<T, kKernel>>(job, strip);
  Evaluated<T, kKernel> entries(strip.scale, strip.source, job.rows.tile_size);
  for (int64_t row = 0; row < job.rows.tile_size; ++row) {
    entries.next(row, scratch.table[0][row], scratch.table[1][row]);
  }
  strip.source = scratch.table[0];
  add_vectors<T, Tabulated<T, kKernel>>(job, strip);
}

bool meet_at_scale(const TileRow& job, const Partner& partner, int64_t scale) {
  if (!job.radii) return true;
  const double* radii = job.radii + scale * job.radii_stride;
  const double radius = greater(radii[job.tile], job.symmetric ? radii[partner.tile] : 0.0);
  return partner.squared_gap <= radius * radius;
}

template <class T, Kernel kKernel>
void multiply_with(const TileRow& job, TileScratch<T>& scratch) {
  const int64_t tile_size = job.rows.tile_size, per_scale = job.vectors * (1 + job.derivatives);
  const int64_t outputs = job.scale_count * per_scale;
  Vec<T>* const row_sums = scratch.row_sums(job.rows.dimension);
  for (int64_t output = 0; output < outputs; ++output) {
    __builtin_memset(row_sums + output * kLargestTile, 0, tile_size * sizeof(Vec<T>));
  }
  bool rows_packed = false;
  for (int64_t p = 0; p < job.partner_count; ++p) {
    Partner& partner = job.partners[p];
    // Only tiles that are near at this scale are searched for the closest pair.
    const bool far = !partner.slot && partner.squared_gap * job.scales[0] * job.scales[0] > 4;
    const int64_t end = lesser((partner.tile + 1) * tile_size, job.columns.n);
    if (!partner.slot_filled && !rows_packed) {
      scratch.distances.pack_rows(job.rows, job.tile, scratch.packed_rows());
      rows_packed = true;
    }
    // A tile on the diagonal holds both triangles.
    const bool mirrored = job.symmetric && partner.tile != job.tile;
    auto* kept = reinterpret_cast<StripRow<T>*>(partner.slot);
    for (int64_t column = partner.tile * tile_size; column < end;
         column += Distances<T>::kColumns) {
      if (!partner.slot_filled) {
        const double closest =
            scratch.distances.measure(job.columns, column, far ? partner.squared_gap : 0);
        partner.squared_closest = lesser(partner.squared_closest, closest);
        if (kept) __builtin_memcpy(kept, scratch.distances.squares, tile_size * sizeof *kept);
      }
      const StripRow<T>* squares = partner.slot_filled ? kept : scratch.distances.squares;
      for (int64_t s = 0; s < job.scale_count; ++s) {
        if (!meet_at_scale(job, partner, s)) continue;
        add_scale<T, kKernel>(
            job,
            {job.scales[s], squares, s * job.vectors, s * per_scale, column, mirrored, row_sums},
            scratch);
      }
      if (kept) kept += tile_size;
    }
  }
  for (int64_t output = 0; output < outputs; ++output) {
    const double sign =
        output % per_scale < job.vectors ? 1 : Exponential<T, kKernel>::kDerivativeSign;
    for (int64_t row = 0; row < tile_size; ++row) {
      job.row_sums[output * job.sums_stride + row] +=
          sign * sum_lanes<T>(row_sums[output * kLargestTile + row]);
    }
  }
}

template <class T>
void multiply_tile_row(const TileRow& job, void* memory) {
  auto& scratch = *static_cast<TileScratch<T>*>(memory);
  if (job.kernel == Kernel::similarity) {
    multiply_with<T, Kernel::similarity>(job, scratch);
  } else {
    multiply_with<T, Kernel::saturation>(job, scratch);
  }
}

}  // namespace
}  // namespace magscale
