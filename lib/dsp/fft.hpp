#pragma once

#include <complex>
#include <cstddef>
#include <span>

namespace emg::dsp {

// FFTW's transform of one length, with buffers of its own, for float or double. Plans are estimated and never timed,
// so that results repeat. One object serves one thread.
template <typename Real>
class RealFft {
 public:
  explicit RealFft(std::size_t length);
  RealFft(const RealFft&) = delete;
  RealFft& operator=(const RealFft&) = delete;
  ~RealFft();

  std::span<Real> signal() { return {signal_, length_}; }
  std::span<std::complex<Real>> spectrum() { return {spectrum_, length_ / 2 + 1}; }
  // signal() to spectrum(). It may overwrite signal().
  void forward();
  // spectrum() to signal(), times the length. It overwrites spectrum().
  void inverse();

 private:
  std::size_t length_;
  Real* signal_;
  std::complex<Real>* spectrum_;
  void* forward_plan_ = nullptr;
  void* inverse_plan_ = nullptr;
};

// The smallest length of at least `least` whose only factors are 2, 3 and 5.
std::size_t fast_fft_length(std::size_t least);

}  // namespace emg::dsp
