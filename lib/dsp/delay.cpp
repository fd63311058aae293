#include "dsp/delay.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dsp/statistics.hpp"

namespace emg::dsp {
namespace {

using Complex = std::complex<double>;
using Spectrum = DelayEstimator::Spectrum;

// Without the care for infinities that makes operator* a function call.
Complex times(Complex a, Complex b) {
  return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

// A cross-correlation at one lag, and its first two derivatives by the lag.
struct Match {
  double value = 0, slope = 0, curvature = 0;
};

Match match_at(const Spectrum& cross, double lag_samples, std::size_t padded) {
  const double bin_radians = 2 * std::numbers::pi / static_cast<double>(padded);
  const Complex turn = std::polar(1.0, bin_radians * lag_samples);
  Match match;
  Complex phase = 1;
  double radians = 0;
  for (const Complex bin : cross) {
    const Complex z = times(bin, phase);
    match.value += z.real();
    match.slope -= radians * z.imag();
    match.curvature -= radians * radians * z.real();
    phase = times(phase, turn);
    radians += bin_radians;
  }
  return match;
}

// For each distance q from 1, the sum over k of X[k + q] conj(X[k]).
std::vector<Spectrum> cross_spectra(std::span<const Spectrum> spectra) {
  std::vector<Spectrum> sums(spectra.size() - 1, Spectrum(spectra[0].size()));
  for (std::size_t q = 1; q < spectra.size(); ++q) {
    for (std::size_t k = 0; k + q < spectra.size(); ++k) {
      for (std::size_t bin = 0; bin < spectra[k].size(); ++bin) {
        sums[q - 1][bin] += times(spectra[k + q][bin], std::conj(spectra[k][bin]));
      }
    }
  }
  return sums;
}

// A circular sequence between its samples, by the cubic through four of them.
double between(std::span<const double> values, double at) {
  const auto size = static_cast<std::ptrdiff_t>(values.size());
  const auto below = static_cast<std::ptrdiff_t>(std::floor(at));
  const auto value = [&](std::ptrdiff_t n) { return values[static_cast<std::size_t>((n % size + size) % size)]; };
  const double t = at - std::floor(at);
  const double a = value(below - 1), b = value(below), c = value(below + 1), d = value(below + 2);
  return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)));
}

bool usable(std::span<const Spectrum> spectra) {
  return spectra.size() >= 2 && std::ranges::none_of(spectra, &Spectrum::empty);
}

}  // namespace

DelayEstimator::DelayEstimator(std::size_t length, std::size_t most_signals, double limit_samples)
    : length_{length},
      limit_samples_{limit_samples},
      // Shifts are circular, so they need room.
      padded_{
          fast_fft_length(length + static_cast<std::size_t>(static_cast<double>(most_signals) * limit_samples) + 4)},
      fft_{padded_} {}

void DelayEstimator::limit_band(double low, double high) {
  band_weights_.assign(padded_ / 2 + 1, 0);
  for (std::size_t bin = 1; bin < band_weights_.size(); ++bin) {
    const double cycles = static_cast<double>(bin) / static_cast<double>(padded_);
    band_weights_[bin] = 1 / ((1 + std::pow(low / cycles, 4)) * (1 + std::pow(cycles / high, 4)));
  }
}

Spectrum DelayEstimator::spectrum_of(std::span<const float> signal) {
  const double mean = std::accumulate(signal.begin(), signal.end(), 0.0) / static_cast<double>(signal.size());
  const auto padded = fft_.signal();
  std::fill(std::transform(signal.begin(), signal.end(), padded.begin(), [mean](float x) { return x - mean; }),
            padded.end(), 0.0);
  fft_.forward();
  Spectrum spectrum(fft_.spectrum().begin(), fft_.spectrum().end());
  if (padded_ % 2 == 0) spectrum.back() = 0;  // the Nyquist bin has no phase to shift
  for (std::size_t bin = 0; bin < band_weights_.size(); ++bin) spectrum[bin] *= band_weights_[bin];
  double energy = 0;
  for (const Complex bin : spectrum) energy += bin.real() * bin.real() + bin.imag() * bin.imag();
  if (!(energy > 0) || !std::isfinite(energy)) return {};
  const double scale = 1 / std::sqrt(energy);  // the model takes the gains to be equal
  for (Complex& bin : spectrum) bin *= scale;
  return spectrum;
}

std::vector<Spectrum> DelayEstimator::spectra_of(const Signals& signals) {
  std::vector<Spectrum> spectra;
  for (const auto signal : signals) spectra.push_back(spectrum_of(signal));
  return spectra;
}

Delay DelayEstimator::estimate(const Signals& signals) {
  const std::vector<Spectrum> spectra = spectra_of(signals);
  Delay result = estimate(spectra);
  for (std::size_t k = 0; result.found && k + 1 < spectra.size(); ++k) {
    const Spectrum cross = cross_spectra(std::span{spectra}.subspan(k, 2)).front();
    result.weakest = std::min(result.weakest, match_at(cross, result.samples, padded_).value);
  }
  return result;
}

Delay DelayEstimator::estimate(std::span<const Spectrum> spectra) {
  if (!usable(spectra)) return {};
  const std::vector<Spectrum> by_distance = cross_spectra(spectra);

  // Local optima lie a dominant period apart, so scan both signs before Newton's method.
  const double step = std::min(0.25, 1.0 / static_cast<double>(spectra.size()));
  const auto steps_each_way = static_cast<std::size_t>(limit_samples_ / step) + 1;
  const auto delay_at = [&](std::size_t i) {
    return (static_cast<double>(i) - static_cast<double>(steps_each_way)) * step;
  };
  std::vector<double> scores(2 * steps_each_way + 1);
  for (std::size_t q = 1; q <= by_distance.size(); ++q) {
    std::ranges::copy(by_distance[q - 1], fft_.spectrum().begin());
    fft_.inverse();
    for (std::size_t i = 0; i < scores.size(); ++i) {
      scores[i] += between(fft_.signal(), static_cast<double>(q) * delay_at(i));
    }
  }
  const auto best = static_cast<std::size_t>(std::ranges::max_element(scores) - scores.begin());
  const double delay = polish(by_distance, delay_at(best));
  return {delay, match_at(by_distance[0], delay, padded_).value / static_cast<double>(by_distance.size()),
          std::abs(delay) < limit_samples_};
}

double DelayEstimator::polish(const std::vector<Spectrum>& by_distance, double delay) const {
  constexpr double kLongestStep = 0.25;
  for (int iteration = 0; iteration < 30; ++iteration) {
    double slope = 0, curvature = 0, distance = 0;
    for (const Spectrum& cross : by_distance) {
      const Match match = match_at(cross, ++distance * delay, padded_);
      slope += distance * match.slope;
      curvature += distance * distance * match.curvature;
    }
    const double step = curvature < 0 ? std::clamp(-slope / curvature, -kLongestStep, kLongestStep)
                                      : std::copysign(kLongestStep, slope);
    delay += step;
    if (std::abs(step) < 1e-4 || std::abs(delay) > limit_samples_ + 1) break;  // the next step is its square
  }
  return delay;
}

Spectrum DelayEstimator::advanced(Spectrum spectrum, double samples) const {
  const Complex turn = std::polar(1.0, 2 * std::numbers::pi * samples / static_cast<double>(padded_));
  Complex phase = 1;
  for (Complex& bin : spectrum) {
    bin = times(bin, phase);
    phase = times(phase, turn);
  }
  return spectrum;
}

std::vector<double> DelayEstimator::signal_of(const Spectrum& spectrum) {
  std::ranges::copy(spectrum, fft_.spectrum().begin());
  fft_.inverse();
  return {fft_.signal().begin(), fft_.signal().begin() + static_cast<std::ptrdiff_t>(length_)};
}

// Each signal against the mean of all, aligned to it. Against the mean of the others it is a constant times this.
double DelayEstimator::weighted_error(std::span<const Spectrum> spectra, std::span<const double> weights,
                                      double delay) {
  const auto count = static_cast<double>(spectra.size());
  const auto advance = [&](std::size_t k) { return static_cast<double>(k) * delay; };
  Spectrum mean(spectra[0].size());
  for (std::size_t k = 0; k < spectra.size(); ++k) {
    const Spectrum aligned = advanced(spectra[k], advance(k));
    for (std::size_t bin = 0; bin < mean.size(); ++bin) mean[bin] += aligned[bin] / count;
  }
  double error = 0;
  for (std::size_t k = 0; k < spectra.size(); ++k) {
    Spectrum residual = advanced(mean, -advance(k));
    for (std::size_t bin = 0; bin < mean.size(); ++bin) residual[bin] -= spectra[k][bin];
    const std::vector<double> values = signal_of(residual);
    for (std::size_t n = 0; n < length_; ++n) error += weights[n] * values[n] * values[n];
  }
  return error;
}

Delay DelayEstimator::estimate_around(const Signals& signals, double centre, double sigma_samples) {
  std::vector<double> weights(length_);
  for (std::size_t n = 0; n < length_; ++n) {
    weights[n] = std::exp(-std::pow((static_cast<double>(n) - centre) / sigma_samples, 2) / 2);
  }
  // Windowing the signals pulls the delay towards 0, but gives a start in the right basin.
  std::vector<Spectrum> spectra;
  for (const auto signal : signals) {
    std::vector<float> windowed(length_);
    for (std::size_t n = 0; n < length_; ++n) windowed[n] = static_cast<float>(signal[n] * std::sqrt(weights[n]));
    spectra.push_back(spectrum_of(windowed));
  }
  Delay result = estimate(spectra);
  spectra = spectra_of(signals);
  if (!result.found || !usable(spectra)) return {};

  for (const double reach : {0.2, 0.2, 0.05, 0.01}) {
    const auto error_at = [&](double step) { return weighted_error(spectra, weights, result.samples + step); };
    result.samples += reach * vertex_offset(error_at(-reach), error_at(0), error_at(reach));
  }
  result.correlation = 0;
  for (std::size_t k = 0; k + 1 < spectra.size(); ++k) {
    const std::vector<double> a = signal_of(spectra[k]), b = signal_of(advanced(spectra[k + 1], result.samples));
    double ab = 0, aa = 0, bb = 0;
    for (std::size_t n = 0; n < length_; ++n) {
      ab += weights[n] * a[n] * b[n], aa += weights[n] * a[n] * a[n], bb += weights[n] * b[n] * b[n];
    }
    result.weakest = std::min(result.weakest, ab / std::sqrt(aa * bb));
    result.correlation += ab / std::sqrt(aa * bb) / static_cast<double>(spectra.size() - 1);
  }
  return result;
}

}  // namespace emg::dsp
