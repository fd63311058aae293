#pragma once

#include <cstdint>
#include <string_view>

namespace emg::dsp {

// Keeps the kernels to an instruction set and those below it: portable, sse4, avx2, avx512 or neon.
// Call it before any kernel runs.
void limit_simd(std::string_view name);

// While it lives, this thread treats denormal numbers as 0. A filter that decays into them is many times slower.
class FlushDenormals {
 public:
  FlushDenormals();
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals();

 private:
  std::uint64_t saved_;
};

}  // namespace emg::dsp
