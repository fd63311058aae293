#include "dsp/iir_design.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <stdexcept>

namespace emg::dsp {
namespace {

using Complex = std::complex<double>;
using Zeros = std::array<double, 3>;
constexpr double kPi = std::numbers::pi;

double magnitude(const Biquad& s, double radians) {
  const Complex z = std::polar(1.0, -radians);
  return std::abs((s.b0 + z * (s.b1 + z * s.b2)) / (1.0 + z * (s.a1 + z * s.a2)));
}

// The analogue frequency that the bilinear transform maps to this one.
double warped(double frequency_hz, double rate_hz) {
  require_below_nyquist(frequency_hz, rate_hz);
  return std::tan(kPi * frequency_hz / rate_hz);
}

Complex bilinear(Complex s) { return (1.0 + s) / (1.0 - s); }

// A section with two digital poles, and a gain of 1 at `pass_radians`.
Biquad section(const Zeros& zeros, Complex pole, Complex other_pole, double pass_radians) {
  const Biquad raw{zeros[0], zeros[1], zeros[2], -(pole + other_pole).real(), (pole * other_pole).real()};
  const double scale = 1 / magnitude(raw, pass_radians);
  return {raw.b0 * scale, raw.b1 * scale, raw.b2 * scale, raw.a1, raw.a2};
}

// One pole of each conjugate pair of the prototype, and its real pole if the order is odd.
std::vector<Complex> prototype_poles(int order) {
  if (order < 1 || order > kMaxOrder) {
    throw std::invalid_argument{fmt::format("the order must be from 1 to {}, not {}", kMaxOrder, order)};
  }
  std::vector<Complex> poles;
  if (order % 2 == 1) poles.emplace_back(-1);
  for (int k = order / 2 - 1; k >= 0; --k) poles.push_back(std::polar(1.0, kPi * (2 * k + order + 1) / (2 * order)));
  return poles;
}

// Low-pass and high-pass share their poles. `sign` is 1 for zeros at Nyquist, and -1 for zeros at 0 Hz.
Cascade one_corner(double corner, int order, double sign) {
  const double pass_radians = sign > 0 ? 0 : kPi;
  Cascade cascade;
  for (const Complex prototype : prototype_poles(order)) {
    const Complex pole = bilinear(corner * prototype);
    cascade.push_back(prototype.imag() == 0 ? section({1, sign, 0}, pole, 0, pass_radians)
                                            : section({1, 2 * sign, 1}, pole, std::conj(pole), pass_radians));
  }
  return cascade;
}

Cascade two_corners(double low_hz, double high_hz, double rate_hz, int order, bool passes) {
  const double low = warped(low_hz, rate_hz);
  const double high = warped(high_hz, rate_hz);
  if (low >= high) {
    throw std::invalid_argument{fmt::format("the low corner, {} Hz, must be below the high, {} Hz", low_hz, high_hz)};
  }
  const double centre_radians = 2 * std::atan(std::sqrt(low * high));
  const Zeros zeros = passes ? Zeros{1, 0, -1} : Zeros{1, -2 * std::cos(centre_radians), 1};
  const double pass_radians = passes ? centre_radians : 0;
  Cascade cascade;
  for (const Complex prototype : prototype_poles(order)) {
    const Complex middle = prototype * (high - low) / 2.0;
    const Complex spread = std::sqrt(middle * middle - low * high);
    const Complex first = bilinear(middle + spread);
    const Complex second = bilinear(middle - spread);
    if (prototype.imag() == 0) {
      cascade.push_back(section(zeros, first, second, pass_radians));
    } else {
      for (const Complex pole : {first, second}) cascade.push_back(section(zeros, pole, std::conj(pole), pass_radians));
    }
  }
  return cascade;
}

}  // namespace

void require_below_nyquist(double frequency_hz, double rate_hz) {
  // Lower than this, the coefficients no longer tell the poles from 1.
  constexpr double kLowestShare = 1e-7;
  if (frequency_hz >= rate_hz / 2) {
    throw std::invalid_argument{fmt::format("{:g} Hz is not below the Nyquist frequency, {:g} Hz; choose a lower one",
                                            frequency_hz, rate_hz / 2)};
  }
  if (!(frequency_hz >= kLowestShare * rate_hz)) {
    throw std::invalid_argument{fmt::format("{:g} Hz is too low; at a rate of {:g} Hz the lowest is {:g} Hz",
                                            frequency_hz, rate_hz, kLowestShare * rate_hz)};
  }
}

Cascade lowpass(double corner_hz, double rate_hz, int order) {
  return one_corner(warped(corner_hz, rate_hz), order, 1);
}

Cascade highpass(double corner_hz, double rate_hz, int order) {
  return one_corner(warped(corner_hz, rate_hz), order, -1);
}

Cascade bandpass(double low_hz, double high_hz, double rate_hz, int order) {
  return two_corners(low_hz, high_hz, rate_hz, order, true);
}

Cascade bandstop(double low_hz, double high_hz, double rate_hz, int order) {
  return two_corners(low_hz, high_hz, rate_hz, order, false);
}

Cascade notch(double centre_hz, double rate_hz, double quality, int harmonics) {
  require_below_nyquist(centre_hz, rate_hz);
  Cascade cascade;
  for (int k = 1; k <= harmonics && k * centre_hz < rate_hz / 2; ++k) {
    const double radians = 2 * kPi * k * centre_hz / rate_hz;
    if (!(radians < kPi * quality)) {
      throw std::invalid_argument{fmt::format("q={} makes the notch wider than the whole band; raise it", quality)};
    }
    const double gain = 1 / (1 + std::tan(radians / quality / 2));
    const double middle = -2 * gain * std::cos(radians);
    cascade.push_back({gain, middle, gain, middle, 2 * gain - 1});
  }
  return cascade;
}

double gain_at(const Cascade& cascade, double frequency_hz, double rate_hz) {
  double gain = 1;
  for (const Biquad& biquad : cascade) gain *= magnitude(biquad, 2 * kPi * frequency_hz / rate_hz);
  return gain;
}

std::size_t memory_samples(const Cascade& cascade) {
  constexpr double kNegligible = 1e-9;
  double radius = 0.5;
  for (const Biquad& biquad : cascade) {
    const Complex root = std::sqrt(Complex{biquad.a1 * biquad.a1 - 4 * biquad.a2});
    radius = std::max({radius, std::abs(biquad.a1 + root) / 2, std::abs(biquad.a1 - root) / 2});
  }
  const double samples = std::log(kNegligible) / std::log(std::min(radius, 1 - 1e-10));
  return static_cast<std::size_t>(samples) + 2 * cascade.size();
}

}  // namespace emg::dsp
