#include "dsp/window.hpp"

#include <cmath>
#include <numbers>

namespace emg::dsp {

std::vector<double> Window::weights(std::size_t length) const {
  std::vector<double> result(length, 1.0);
  for (std::size_t n = 0; n < length && length > 1 && !rectangular(); ++n) {
    const double radians = 2 * std::numbers::pi * static_cast<double>(n) / static_cast<double>(length);
    result[n] = constant - first * std::cos(radians) + second * std::cos(2 * radians);
  }
  return result;
}

}  // namespace emg::dsp
