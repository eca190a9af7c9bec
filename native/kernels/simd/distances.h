// Squared distances from the points of one tile to a strip of three vectors of other points.
#pragma once

#include "interface.h"
#include "vector.h"

namespace magscale {
namespace {

// 4 rows by 3 vectors of sums, 3 vectors of columns and one row fill AVX2's 16 registers.
constexpr int kRows = 4;
constexpr int kStrip = 3;
// Axes taken at a time, so that a strip stays in the first-level cache.
constexpr int64_t kAxisChunk = kVectorBytes == 64 ? 128 : 192;

enum class Form { differences, products, cityblock };

template <class T>
struct Distances {
  static constexpr int kColumns = kStrip * kLanes<T>;

  Vec<T> squares[kLargestTile][kStrip];
  Vec<T> columns[kAxisChunk][kStrip];
  T norms[kLargestTile];
  T doubt[kLargestTile];  // a square below this has lost too many digits, and is taken again
  T largest_doubt;
  T* rows;  // kRows points at a time, axis by axis
  Form form;
  int64_t first_row;
  const double* origin;
  const double* next_strip;

  static const double* point(const TileView& view, int64_t index) {
    return view.blocks + index / kBlock * kBlock * view.dimension + index % kBlock;
  }

  void pack_rows(const TileView& view, int64_t tile, T* storage) {
    rows = storage;
    first_row = tile * view.tile_size;
    form = view.metric == Metric::cityblock ? Form::cityblock
           : view.dimension <= 4            ? Form::differences
                                            : Form::products;
    // Differences of the original float64 coordinates need no origin and lose nothing.
    const bool exact = sizeof(T) == sizeof(double) && form != Form::products;
    origin = exact ? nullptr : view.origins + tile * view.dimension;
    const T doubted = exact ? 0 : form == Form::products ? 1.0 / 16 : 1.0 / 1024;
    const T tiny = sizeof(T) == sizeof(float) ? 1e-36 : 1e-300;
    largest_doubt = 0;
    for (int64_t first = 0; first < view.tile_size; first += kBlock) {
      pack_block(view, first, form == Form::products ? -2 : 1);
    }
    for (int64_t row = 0; row < view.tile_size; ++row) {
      doubt[row] = (exact ? 0 : doubted * norms[row]) + tiny;
      if (doubt[row] > largest_doubt) largest_doubt = doubt[row];
    }
  }

  // Fills `squares`. Returns a lower bound on the least of them that is not zero.
  double measure(const TileView& view, int64_t first_column, double squared_gap) {
    const double* source = point(view, first_column);
    next_strip = point(view, lesser(first_column + kColumns, view.n - 1));
    if (form == Form::products) {
      sweep<Form::products>(view, source);
    } else if (form == Form::differences) {
      sweep<Form::differences>(view, source);
    } else {
      sweep<Form::cityblock>(view, source);
    }
    return squared_gap > 2 * largest_doubt ? squared_gap : retake_doubtful(view, source);
  }

 private:
  void pack_block(const TileView& view, int64_t first, T factor) {
    constexpr int kVectors = kBlock / kLanes<T>, kRun = kLanes<T> < kRows ? kLanes<T> : kRows;
    const int64_t dimension = view.dimension;
    const double* source = point(view, first_row + first);
    T* const target = rows + first * dimension;
    Vec<T> sums[kVectors] = {};
    for (int64_t k = 0; k < dimension; ++k) {
      const double centre = origin ? origin[k] : 0;
      MAGSCALE_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        const Vec<T> value = load_relative<T>(source + k * kBlock + v * kLanes<T>, centre);
        sums[v] += value * value;
        const Vec<T> scaled = value * factor;
        MAGSCALE_UNROLL
        for (int lane = 0; lane < kLanes<T>; lane += kRun) {
          const int row = v * kLanes<T> + lane;
          __builtin_memcpy(target + (row / kRows * dimension + k) * kRows + row % kRows,
                           reinterpret_cast<const T*>(&scaled) + lane, kRun * sizeof(T));
        }
      }
    }
    __builtin_memcpy(norms + first, sums, sizeof sums);
  }

  template <Form kForm>
  void sweep(const TileView& view, const double* source) {
    for (int64_t first = 0; first < view.dimension; first += kAxisChunk) {
      const int64_t axes = lesser(kAxisChunk, view.dimension - first);
      Vec<T> column_norms[kStrip] = {};
      for (int64_t k = 0; k < axes; ++k) {
        const double centre = origin ? origin[first + k] : 0;
        MAGSCALE_UNROLL
        for (int c = 0; c < kStrip; ++c) {
          const Vec<T> value =
              load_relative<T>(source + (first + k) * kBlock + c * kLanes<T>, centre);
          columns[k][c] = value;
          column_norms[c] += value * value;
        }
      }
      const double* next =
          first + axes < view.dimension ? source + (first + axes) * kBlock : next_strip;
      if (first == 0) {
        sweep_chunk<kForm, true>(view, first, axes, column_norms, next);
      } else {
        sweep_chunk<kForm, false>(view, first, axes, column_norms, next);
      }
    }
    if constexpr (kForm == Form::cityblock) {
      for (int64_t row = 0; row < view.tile_size; ++row) {
        for (int c = 0; c < kStrip; ++c) squares[row][c] *= squares[row][c];
      }
    }
  }

  template <Form kForm, bool kFirstChunk>
  __attribute__((noinline)) void sweep_chunk(const TileView& view, int64_t first, int64_t axes,
                                             const Vec<T>* column_norms, const double* next) {
    const int64_t tile_size = view.tile_size, dimension = view.dimension;
    for (int64_t row = 0; row < tile_size; row += kRows) {
      // Fetch the next columns a little at a time, behind the arithmetic.
      for (int64_t k = row; k < row + kRows && k < axes; ++k) {
        MAGSCALE_UNROLL
        for (int c = 0; c < kColumns; c += 8) __builtin_prefetch(next + k * kBlock + c, 0, 2);
      }
      Vec<T> sums[kRows][kStrip];
      MAGSCALE_UNROLL
      for (int r = 0; r < kRows; ++r) {
        MAGSCALE_UNROLL
        for (int c = 0; c < kStrip; ++c) {
          if constexpr (kForm == Form::products) {
            sums[r][c] =
                column_norms[c] + (kFirstChunk ? splat(norms[row + r]) : squares[row + r][c]);
          } else {
            sums[r][c] = kFirstChunk ? Vec<T>{} : squares[row + r][c];
          }
        }
      }
      const T* x = rows + row * dimension + first * kRows;
      const Vec<T>* y = columns[0];
      const Vec<T>* end = y + axes * kStrip;
      do {
        MAGSCALE_UNROLL
        for (int r = 0; r < kRows; ++r) {
          const Vec<T> coordinate = splat(x[r]);
          MAGSCALE_UNROLL
          for (int c = 0; c < kStrip; ++c) {
            if constexpr (kForm == Form::products) {
              sums[r][c] += coordinate * y[c];
            } else if constexpr (kForm == Form::differences) {
              sums[r][c] += (coordinate - y[c]) * (coordinate - y[c]);
            } else {
              sums[r][c] += absolute<T>(coordinate - y[c]);
            }
          }
        }
        x += kRows;
        y += kStrip;
      } while (y != end);
      MAGSCALE_UNROLL
      for (int r = 0; r < kRows; ++r) {
        MAGSCALE_UNROLL
        for (int c = 0; c < kStrip; ++c) squares[row + r][c] = sums[r][c];
      }
    }
  }

  double retake_doubtful(const TileView& view, const double* source) {
    double closest = __builtin_inf();
    Vec<T> least = splat(T(closest));
    for (int64_t row = 0; row < view.tile_size; ++row) {
      const Vec<T> row_least = lesser(lesser(squares[row][0], squares[row][1]), squares[row][2]);
      if (__builtin_expect(lanes_below(row_least, splat(doubt[row])), 0)) {
        closest = lesser(closest, retake(view, row, source));
      } else {
        least = lesser(least, row_least);
      }
    }
    for (int lane = 0; lane < kLanes<T>; ++lane) closest = lesser<double>(closest, least[lane]);
    return closest;
  }

  // One row of the strip, from differences of the original coordinates.
  __attribute__((noinline)) double retake(const TileView& view, int64_t row, const double* source) {
    constexpr int kVectors = kColumns / kLanes<double>;
    const double* x = point(view, first_row + row);
    const bool cityblock = form == Form::cityblock;
    V64 sums[kVectors] = {};
    for (int64_t k = 0; k < view.dimension; ++k) {
      MAGSCALE_UNROLL
      for (int c = 0; c < kVectors; ++c) {
        const V64 difference = load(source + k * kBlock + c * kLanes<double>) - x[k * kBlock];
        sums[c] += cityblock ? absolute<double>(difference) : difference * difference;
      }
    }
    double exact[kColumns];
    V64 least = splat(__builtin_inf());
    MAGSCALE_UNROLL
    for (int c = 0; c < kVectors; ++c) {
      const V64 square = cityblock ? sums[c] * sums[c] : sums[c];
      least = square > 0 ? lesser(least, square) : least;
      __builtin_memcpy(exact + c * kLanes<double>, &square, sizeof square);
    }
    for (int c = 0; c < kStrip; ++c) squares[row][c] = load_relative<T>(exact + c * kLanes<T>, 0);
    double closest = least[0];
    for (int lane = 1; lane < kLanes<double>; ++lane) closest = lesser(closest, least[lane]);
    return closest;
  }
};

}  // namespace
}  // namespace magscale
