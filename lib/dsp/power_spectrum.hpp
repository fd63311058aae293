#pragma once

#include <span>
#include <vector>

#include "dsp/fft.hpp"
#include "dsp/window.hpp"

namespace emg::dsp {

// One-sided power spectra of signals of one length, without padding.
class PowerSpectrum {
 public:
  PowerSpectrum(std::size_t length, const Window& window);

  // |X|^2 of the signal less `mean`, and half of that at 0 Hz and Nyquist. Valid until the next call.
  std::span<const float> of(std::span<const float> signal, double mean);

  std::size_t bins() const { return power_.size(); }
  // What turns a bin into a density, in unit^2/Hz.
  double density_scale(double rate_hz) const { return 2 / (rate_hz * weight_squares_); }

 private:
  RealFft<float> fft_;
  std::vector<float> weights_;  // empty for a rectangular window
  double weight_squares_ = 0;
  std::vector<float> power_;
};

}  // namespace emg::dsp
