// Compiled once for each instruction set, which MAGSCALE_ISA names.
#include "chebyshev.h"
#include "factor.h"
#include "gradient.h"
#include "matrices.h"
#include "members.h"
#include "multiply.h"
#include "near_block.h"
#include "offer.h"

#define MAGSCALE_TEXT(name) #name
#define MAGSCALE_NAME(name) MAGSCALE_TEXT(name)

namespace magscale {
namespace {

int64_t scratch_bytes(int64_t dimension, int64_t outputs) {
  const int64_t tiles = TileScratch::bytes(dimension, outputs);
  return tiles > int64_t{sizeof(FactorScratch)} ? tiles : sizeof(FactorScratch);
}

}  // namespace

namespace MAGSCALE_ISA {
extern const SimdKernels kernels = {MAGSCALE_NAME(MAGSCALE_ISA),
                                    scratch_bytes,
                                    multiply_tile_row<float>,
                                    multiply_tile_row<double>,
                                    offer_neighbours,
                                    factor_rows,
                                    member_distances,
                                    sum_member_pairs<float, Euclidean>,
                                    encoded_member_distances,
                                    measure_block,
                                    fill_entries,
                                    gradient_scratch_bytes,
                                    gradient_tile_row,
                                    {kDoubles, small_product, add_moments, add_values, near_block}};
}

}  // namespace magscale
