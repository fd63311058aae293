#pragma once

#include <array>
#include <cstddef>
#include <string_view>
#include <vector>

namespace emg::dsp {

// w[n] = constant - first * cos(2 pi n / N) + second * cos(4 pi n / N): periodic, as SciPy's get_window makes it.
struct Window {
  std::string_view name;
  double constant, first, second;

  bool rectangular() const { return first == 0; }
  std::vector<double> weights(std::size_t length) const;
};

constexpr Window kRectangular{"rectangular", 1, 0, 0};
constexpr Window kHann{"hann", 0.5, 0.5, 0};
constexpr std::array<Window, 4> kWindows{kRectangular, kHann, Window{"hamming", 0.54, 0.46, 0},
                                         Window{"blackman", 0.42, 0.5, 0.08}};

}  // namespace emg::dsp
