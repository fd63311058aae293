#pragma once

#include <cstddef>

namespace emg::dsp {

// out[column * out_stride + row] = in[row * in_stride + column]: interleaved samples to a row for each channel, or
// back.
void transpose(const float* in, std::size_t in_stride, std::size_t rows, std::size_t columns, float* out,
               std::size_t out_stride);

// A stride of at least `length` floats at which rows do not crowd into the same cache sets.
constexpr std::size_t spread_stride(std::size_t length) { return ((length + 15) / 16 | 1U) * 16; }

}  // namespace emg::dsp
