#pragma once

#include <cstdint>

namespace emg::dsp {

// Keeps the kernels to the instruction set that EMG_SIMD names, and those below it. A file of kernels includes this
// header, so that it happens before main.
bool limit_simd_as_asked() noexcept;
inline const bool kSimdLimited = limit_simd_as_asked();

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
