#include "dsp/power_spectrum.hpp"

#include "dsp/sums.hpp"

namespace emg::dsp {

PowerSpectrum::PowerSpectrum(std::size_t length, const Window& window) : fft_{length}, power_(length / 2 + 1) {
  for (const double weight : window.weights(length)) {
    weight_squares_ += weight * weight;
    if (!window.rectangular()) weights_.push_back(static_cast<float>(weight));
  }
}

std::span<const float> PowerSpectrum::of(std::span<const float> signal, double mean) {
  centre_and_weigh(signal, static_cast<float>(mean), weights_.empty() ? nullptr : weights_.data(),
                   fft_.signal().data());
  fft_.forward();
  squared_magnitudes(fft_.spectrum(), power_.data());
  power_.front() /= 2;
  if (signal.size() % 2 == 0) power_.back() /= 2;
  return power_;
}

}  // namespace emg::dsp
