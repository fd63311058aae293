#include "dsp/transpose.hpp"

#include <algorithm>

namespace emg::dsp {
namespace {

// Every processor that we run on has vectors of four floats, and wider ones gain nothing here.
using Four [[gnu::vector_size(16), gnu::aligned(4), gnu::may_alias]] = float;

void transpose_square(const float* in, std::size_t in_stride, float* out, std::size_t out_stride) {
  const Four a = *reinterpret_cast<const Four*>(in);
  const Four b = *reinterpret_cast<const Four*>(in + in_stride);
  const Four c = *reinterpret_cast<const Four*>(in + 2 * in_stride);
  const Four d = *reinterpret_cast<const Four*>(in + 3 * in_stride);
  const Four ab_low = __builtin_shufflevector(a, b, 0, 4, 1, 5), ab_high = __builtin_shufflevector(a, b, 2, 6, 3, 7);
  const Four cd_low = __builtin_shufflevector(c, d, 0, 4, 1, 5), cd_high = __builtin_shufflevector(c, d, 2, 6, 3, 7);
  *reinterpret_cast<Four*>(out) = __builtin_shufflevector(ab_low, cd_low, 0, 1, 4, 5);
  *reinterpret_cast<Four*>(out + out_stride) = __builtin_shufflevector(ab_low, cd_low, 2, 3, 6, 7);
  *reinterpret_cast<Four*>(out + 2 * out_stride) = __builtin_shufflevector(ab_high, cd_high, 0, 1, 4, 5);
  *reinterpret_cast<Four*>(out + 3 * out_stride) = __builtin_shufflevector(ab_high, cd_high, 2, 3, 6, 7);
}

}  // namespace

void transpose(const float* in, std::size_t in_stride, std::size_t rows, std::size_t columns, float* out,
               std::size_t out_stride) {
  constexpr std::size_t kBandRows = 32;  // whole cache lines are written while those read are still in the cache
  const std::size_t whole_rows = rows / 4 * 4;
  const std::size_t whole_columns = columns / 4 * 4;
  for (std::size_t band = 0; band < whole_rows; band += kBandRows) {
    const std::size_t band_end = std::min(band + kBandRows, whole_rows);
    for (std::size_t column = 0; column < whole_columns; column += 4) {
      // Rows of a long epoch are far out of the cache, and too many for the processor to foresee.
      for (std::size_t next = column; next < column + 4; ++next) {
        __builtin_prefetch(out + next * out_stride + band_end, 1, 2);
        if (band_end + 16 < whole_rows) __builtin_prefetch(out + next * out_stride + band_end + 16, 1, 2);
      }
      for (std::size_t row = band; row < band_end; row += 4) {
        transpose_square(in + row * in_stride + column, in_stride, out + column * out_stride + row, out_stride);
      }
    }
  }
  for (std::size_t column = 0; column < columns; ++column) {
    for (std::size_t row = column < whole_columns ? whole_rows : 0; row < rows; ++row) {
      out[column * out_stride + row] = in[row * in_stride + column];
    }
  }
}

}  // namespace emg::dsp
