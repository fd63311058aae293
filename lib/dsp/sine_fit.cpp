#include "dsp/sine_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "dsp/power_spectrum.hpp"
#include "dsp/statistics.hpp"

namespace emg::dsp {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

// Calls `use` with each finite value, the cosine and sine at its time, and that time from -0.5 to 0.5.
template <typename Use>
void for_each_sample(std::span<const float> x, double cycles, Use use) {
  constexpr std::size_t kFreshEvery = 256;  // in between, the phasor is turned
  const double turn_cosine = std::cos(kTurn * cycles), turn_sine = std::sin(kTurn * cycles);
  double cosine = 1, sine = 0;
  for (std::size_t n = 0; n < x.size(); ++n) {
    const auto time = static_cast<double>(n);
    if (n % kFreshEvery == 0) cosine = std::cos(kTurn * cycles * time), sine = std::sin(kTurn * cycles * time);
    if (std::isfinite(x[n])) use(static_cast<double>(x[n]), cosine, sine, time / static_cast<double>(x.size()) - 0.5);
    sine = std::exchange(cosine, cosine * turn_cosine - sine * turn_sine) * turn_sine + sine * turn_cosine;
  }
}

// The weights of 1, cosine and sine, and with 5 terms also of those two times the time.
template <std::size_t kTerms>
std::vector<double> weights_of(std::span<const float> x, double cycles) {
  std::vector<double> matrix(kTerms * kTerms), right_side(kTerms);
  for_each_sample(x, cycles, [&](double value, double cosine, double sine, double time) {
    const std::array terms{1.0, cosine, sine, time * cosine, time * sine};
    for (std::size_t j = 0; j < kTerms; ++j) {
      right_side[j] += terms[j] * value;
      for (std::size_t k = 0; k < kTerms; ++k) matrix[j * kTerms + k] += terms[j] * terms[k];
    }
  });
  return matrix[0] > 2 * kTerms ? solve(matrix, right_side) : std::vector<double>{};
}

}  // namespace

Sine fit_sine(std::span<const float> x, double cycles) {
  const auto w = weights_of<3>(x, cycles);
  if (w.empty()) return {cycles, NAN, NAN, NAN};
  double squares = 0, count = 0;
  for_each_sample(x, cycles, [&](double value, double cosine, double sine, double /*time*/) {
    squares += std::pow(value - w[0] - w[1] * cosine - w[2] * sine, 2), ++count;
  });
  return {cycles, std::hypot(w[1], w[2]), std::atan2(-w[2], w[1]), std::sqrt(squares / count)};
}

double strongest_frequency(std::span<const float> x, double lowest, double highest) {
  if (x.size() < 16) return NAN;
  const double middle = median({x.begin(), x.end()});
  std::vector<float> padded(fast_fft_length(x.size()));
  std::ranges::transform(x, padded.begin(),
                         [&](float value) { return std::isfinite(value) ? static_cast<float>(value - middle) : 0; });
  PowerSpectrum spectrum{padded.size(), kHann};
  const auto power = spectrum.of(padded, 0);
  const auto length = static_cast<double>(padded.size());
  const auto bin_at = [&](double cycles) {
    return power.begin() + static_cast<std::ptrdiff_t>(std::clamp(cycles * length, 2.0, length / 2 - 2));
  };
  const auto peak = std::max_element(bin_at(lowest), bin_at(highest) + 1);
  if (!(*peak > 0)) return NAN;
  double cycles = (static_cast<double>(peak - power.begin()) +
                   vertex_offset(std::sqrt(peak[-1]), std::sqrt(*peak), std::sqrt(peak[1]))) /
                  length;
  // A wrong frequency shows as a phase that turns with time.
  for (int round = 0; round < 5; ++round) {
    const auto w = weights_of<5>(x, cycles);
    if (w.empty()) return NAN;
    cycles += std::clamp((w[2] * w[3] - w[1] * w[4]) / (w[1] * w[1] + w[2] * w[2]), -2.0, 2.0) / kTurn /
              static_cast<double>(x.size());
  }
  return cycles;
}

}  // namespace emg::dsp
