#pragma once

#include <complex>
#include <span>
#include <vector>

#include "dsp/fft.hpp"

namespace emg::dsp {

struct Delay {
  double samples = 0;      // from each signal to the next; negative if the wave runs the other way
  double correlation = 0;  // of neighbours once they are aligned, averaged
  bool found = false;      // false if a signal is flat or not finite, or the best delay lies at the limit
  double weakest = 1;      // the correlation of the worst pair of neighbours; not set by an estimate from spectra
};

// The delay of one wave along equally spaced signals, by maximum likelihood in the frequency domain (Farina 2001).
// For two signals this is the alignment of McGill and Dorfman (1984).
class DelayEstimator {
 public:
  using Signals = std::vector<std::span<const float>>;
  using Spectrum = std::vector<std::complex<double>>;

  // For at most `most_signals` signals of `length` samples, and delays of either sign up to `limit_samples`.
  DelayEstimator(std::size_t length, std::size_t most_signals, double limit_samples);

  // Weights the spectra as a two-way Butterworth band-pass of order 2 would. The corners are in cycles for each sample.
  void limit_band(double low, double high);

  Delay estimate(const Signals& signals);
  // The error is weighted by a Gaussian around the sample `centre` (Farina 2004).
  Delay estimate_around(const Signals& signals, double centre, double sigma_samples);

  // In two steps, to try many runs of the same signals. A spectrum has unit energy; it is empty for a bad signal.
  Spectrum spectrum_of(std::span<const float> signal);
  Delay estimate(std::span<const Spectrum> spectra);

 private:
  std::vector<Spectrum> spectra_of(const Signals& signals);
  double polish(const std::vector<Spectrum>& by_distance, double delay) const;
  double weighted_error(std::span<const Spectrum> spectra, std::span<const double> weights, double delay);
  Spectrum advanced(Spectrum spectrum, double samples) const;
  std::vector<double> signal_of(const Spectrum& spectrum);

  std::size_t length_;
  double limit_samples_;
  std::size_t padded_;
  RealFft<double> fft_;
  std::vector<double> band_weights_;
};

}  // namespace emg::dsp
