#include "dsp/heartbeats.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dsp/iir_bank.hpp"
#include "dsp/lanes.hpp"
#include "dsp/statistics.hpp"
#include "dsp/sums.hpp"

namespace emg::dsp {
namespace {

constexpr double kLongestIntervalS = 1.5;  // 40 beats a minute
constexpr double kShortestIntervalS = 0.3;
constexpr double kHalfShapeS = 0.15;
constexpr double kLeastLikeness = 0.75;  // of the median beat to the others; aligned noise reaches about 0.6
constexpr std::size_t kLeastBeats = 3;

std::size_t samples_in(double duration_s, double rate_hz) { return static_cast<std::size_t>(duration_s * rate_hz); }

// The band in which the QRS complex stands out from EMG.
std::vector<float> qrs_band(std::span<const float> signal, double rate_hz) {
  std::vector<float> band = filtered(bandpass(5, 40, rate_hz), signal, true);
  std::ranges::replace_if(
      band, [](float value) { return !std::isfinite(value); }, 0);
  return band;
}

// The highest sample of each piece that must hold a beat, and how far they typically stand out.
struct Peaks {
  std::vector<Heartbeat> beats;
  double crest = 0;
};

Peaks peaks_of(std::span<const float> band, double rate_hz) {
  const std::size_t piece = samples_in(kLongestIntervalS, rate_hz), half = samples_in(kHalfShapeS, rate_hz);
  Peaks peaks;
  std::vector<double> crests;
  for (std::size_t first = half; first + piece + half <= band.size(); first += piece) {
    const auto values = band.subspan(first, piece);
    const auto peak = std::ranges::max_element(values, {}, [](float value) { return std::abs(value); });
    if (*peak == 0) continue;
    crests.push_back(*peak * *peak / sums_of(values).squares);
    peaks.beats.push_back({first + static_cast<std::size_t>(peak - values.begin()), 1});
  }
  peaks.crest = crests.empty() ? 0 : median(crests);
  return peaks;
}

double likeness(const float* a, const float* b, std::size_t length) {
  return dot(a, b, length) / std::sqrt(dot(a, a, length) * dot(b, b, length));
}

class ShapeMatcher {
 public:
  ShapeMatcher(std::span<const float> band, double rate_hz)
      : band_{band}, half_{samples_in(kHalfShapeS, rate_hz)}, apart_{samples_in(kShortestIntervalS, rate_hz)} {}

  // The piece that is most like the others.
  std::vector<float> most_typical(const std::vector<Heartbeat>& beats) const {
    const auto support = [&](const Heartbeat& beat) {
      double sum = 0;
      for (const Heartbeat& other : beats) sum += likeness(around(beat.sample), around(other.sample), 2 * half_);
      return sum;
    };
    const float* best = around(std::ranges::max(beats, {}, support).sample);
    return {best, best + 2 * half_};
  }

  std::vector<float> mean_of(const std::vector<Heartbeat>& beats) const {
    std::vector<float> mean(2 * half_);
    for (const Heartbeat& beat : beats)
      add_scaled(around(beat.sample), 1 / static_cast<float>(beats.size()), mean.data(), mean.size());
    return mean;
  }

  std::vector<Heartbeat> matches(const std::vector<float>& shape) const {
    const double energy = sums_of(shape).squares;
    std::vector<Heartbeat> beats;
    double best_fit = 0;
    for (std::size_t n = half_; n + half_ <= band_.size(); ++n) {
      const double size = dot(around(n), shape.data(), shape.size()) / energy;
      if (!(size > 0.5 && size < 2)) continue;
      const double fit = likeness(around(n), shape.data(), shape.size());
      const bool is_new = beats.empty() || n - beats.back().sample >= apart_;
      if (fit < 0.5 || (!is_new && fit <= best_fit)) continue;
      if (is_new) beats.emplace_back();
      // A size that was measured through much EMG is trusted less.
      beats.back() = {n, 1 + (size - 1) * std::pow(fit, 4)};
      best_fit = fit;
    }
    return beats;
  }

  double typical_likeness(const std::vector<Heartbeat>& beats) const {
    const std::vector<float> mean = mean_of(beats);
    std::vector<double> likenesses;
    for (const Heartbeat& beat : beats) {
      std::vector<float> others = mean;
      add_scaled(around(beat.sample), -1 / static_cast<float>(beats.size()), others.data(), others.size());
      likenesses.push_back(likeness(around(beat.sample), others.data(), others.size()));
    }
    return median(likenesses);
  }

 private:
  const float* around(std::size_t sample) const { return &band_[sample - half_]; }

  std::span<const float> band_;
  std::size_t half_;
  std::size_t apart_;
};

// Brings both ends to 0, so that subtracting the shape leaves no step.
void level_ends(std::vector<float>& shape, std::size_t edge) {
  const double first = sums_of(std::span{shape}.first(edge)).values / static_cast<double>(edge);
  const double last = sums_of(std::span{shape}.last(edge)).values / static_cast<double>(edge);
  for (std::size_t n = 0; n < shape.size(); ++n) {
    const double baseline = std::lerp(first, last, static_cast<double>(n) / static_cast<double>(shape.size()));
    const double taper = static_cast<double>(std::min({n, shape.size() - 1 - n, edge})) / static_cast<double>(edge);
    shape[n] = static_cast<float>((shape[n] - baseline) * taper);
  }
}

}  // namespace

std::vector<Heartbeat> find_heartbeats(const std::vector<std::span<const float>>& signals, double rate_hz) {
  std::vector<float> band;
  Peaks peaks;
  for (const auto signal : signals) {
    std::vector<float> candidate = qrs_band(signal, rate_hz);
    Peaks its_peaks = peaks_of(candidate, rate_hz);
    if (its_peaks.crest > peaks.crest) band = std::move(candidate), peaks = std::move(its_peaks);
  }
  if (peaks.beats.empty()) return {};
  const ShapeMatcher matcher{band, rate_hz};
  std::vector<Heartbeat> beats = matcher.matches(matcher.most_typical(peaks.beats));
  if (beats.size() >= kLeastBeats) beats = matcher.matches(matcher.mean_of(beats));
  const bool enough = beats.size() >= std::max(kLeastBeats, peaks.beats.size() / 2);
  return enough && matcher.typical_likeness(beats) >= kLeastLikeness ? beats : std::vector<Heartbeat>{};
}

void subtract_heartbeats(std::span<float> signal, const std::vector<Heartbeat>& beats, double rate_hz) {
  if (beats.size() < kLeastBeats) return;
  std::vector<double> intervals;
  for (std::size_t k = 1; k < beats.size(); ++k)
    intervals.push_back(static_cast<double>(beats[k].sample - beats[k - 1].sample));
  const double interval_s = quantile(intervals, 0.25) / rate_hz;
  const std::size_t before = samples_in(std::min(0.3, 0.38 * interval_s), rate_hz);
  std::vector<float> shape(before + samples_in(std::min(0.5, 0.6 * interval_s), rate_hz));
  double total_size = 0;
  for (const Heartbeat& beat : beats) {
    if (beat.sample < before || beat.sample - before + shape.size() > signal.size()) continue;
    const auto piece = signal.subspan(beat.sample - before, shape.size());
    if (!std::isfinite(sums_of(piece).squares)) continue;
    add_scaled(piece.data(), 1, shape.data(), shape.size());
    total_size += beat.size;
  }
  if (total_size == 0) return;
  constexpr double kHighestEcgHz = 100;  // above it the mean holds only what is left of the EMG
  if (rate_hz > 2.5 * kHighestEcgHz) shape = filtered(lowpass(kHighestEcgHz, rate_hz, 4), shape, true);
  level_ends(shape, samples_in(0.03, rate_hz));
  for (const Heartbeat& beat : beats) {
    const std::size_t cut = before - std::min(before, beat.sample), first = beat.sample + cut - before;
    add_scaled(&shape[cut], static_cast<float>(-beat.size / total_size), &signal[first],
               std::min(shape.size() - cut, signal.size() - first));
  }
}

}  // namespace emg::dsp
