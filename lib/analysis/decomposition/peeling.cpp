#include "analysis/decomposition/peeling.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "analysis/decomposition/interpolation.hpp"
#include "analysis/decomposition/kernels.hpp"
#include "analysis/decomposition/splitting.hpp"
#include "analysis/decomposition/tune.hpp"

namespace emg::decomposition {
namespace {

// Potentials are laid end to end, one in each slot, to be whitened and filtered like a signal.
constexpr int kSlotRows = kPotentialRows + 16;
constexpr int kSlotLead = 40;
constexpr int kResponseReach = 28 * kOversampling;

int size_of(const Matrix& matrix) { return static_cast<int>(matrix.values().size()); }

// Where each discharge lies within the train, in standard deviations from its middle.
std::vector<float> progress_of(const Train& train) {
  double weight = 1e-9;
  double sum = 0;
  double squares = 0;
  for (const Discharge& discharge : train) {
    const double share = discharge.weight * discharge.weight;
    weight += share;
    sum += share * discharge.time;
    squares += share * discharge.time * discharge.time;
  }
  const double mean = sum / weight;
  const double deviation = std::sqrt(std::max(squares / weight - mean * mean, 1.0));
  std::vector<float> progress;
  for (const Discharge& discharge : train) {
    progress.push_back(static_cast<float>(std::clamp((discharge.time - mean) / deviation, -2.5, 2.5)));
  }
  return progress;
}

// Row p holds the potential delayed by p / kPhases of a row.
Matrix delayed_copies(const Matrix& potential, int phase_step) {
  Matrix padded{potential.rows() + 2 * kInterpolationReach + 1, potential.columns()};
  std::ranges::copy(potential.values(), padded[kInterpolationReach + 1]);
  Matrix copies{kPhases / phase_step + 1, size_of(potential)};
  for (int copy = 0; copy < copies.rows(); ++copy) {
    add_between_rows(copies[copy], padded, kInterpolationReach, kPhases - copy * phase_step, potential.rows());
  }
  return copies;
}

// source += scale * response, with the response's middle value at `place`.
void add_response(std::span<float> source, double place, const float* middle, float scale) {
  const int at = static_cast<int>(std::ceil(place));
  if (at < kResponseReach || at + kResponseReach >= std::ssize(source)) return;
  const auto u = static_cast<float>(at - place);
  const std::array<float, 4> cubic{-scale * u * (u - 1) * (u - 2) / 6, scale * (u + 1) * (u - 1) * (u - 2) / 2,
                                   -scale * (u + 1) * u * (u - 2) / 2, scale * (u + 1) * u * (u - 1) / 6};
  const float* const first = middle - kResponseReach;
  const std::array<const float*, 4> neighbours{first - 1, first, first + 1, first + 2};
  add_mixture(&source[at - kResponseReach], neighbours.data(), cubic.data(), 4, 2 * kResponseReach);
}

// The discharges that came (positive weight) or went (negative weight).
Train changes_between(const Train& before, const Train& after) {
  Train changes;
  auto old = before.begin();
  const auto went = [&] { changes.push_back({.time = old->time, .weight = -old->weight}); };
  for (const Discharge& now : after) {
    for (; old != before.end() && old->time < now.time - 0.5; ++old) went();
    float weight = now.weight;
    if (old != before.end() && old->time < now.time + 0.5) weight -= (old++)->weight;
    if (std::abs(weight) > 0.1F) changes.push_back({.time = now.time, .weight = weight});
  }
  for (; old != before.end(); ++old) went();
  return changes;
}

// Moves the unit's times so that its potential's energy lies in the middle of the window.
void centre(PeeledUnit& unit) {
  const int columns = unit.potential.columns();
  double energy = 1e-30;
  double moment = 0;
  for (int row = 0; row < kPotentialRows; ++row) {
    const double row_energy = dot(unit.potential[row], unit.potential[row], columns);
    energy += row_energy;
    moment += row_energy * (row - kPotentialBefore);
  }
  const auto shift = static_cast<int>(std::lround(moment / energy));
  if (std::abs(shift) < 2) return;
  for (Matrix* shape : {&unit.potential, &unit.drift}) {
    if (shape->empty()) continue;
    Matrix moved{kPotentialRows, columns};
    std::copy_n((*shape)[std::max(shift, 0)], (kPotentialRows - std::abs(shift)) * columns, moved[std::max(-shift, 0)]);
    *shape = std::move(moved);
  }
  for (Discharge& discharge : unit.inference.train) discharge.time += shift;
}

}  // namespace

struct Peeling::Detectors {
  std::vector<MatchedFilter> filters;
  std::vector<NoiseLevels> noise;
  Matrix sources;    // for each unit, its filter's output on the residual
  Matrix responses;  // and on every unit's potential

  // A discharge at time t gives a peak at t - offset.
  double offset(int unit) const { return kPotentialBefore - filters[unit].first_row; }
  std::span<float> source(int unit) { return {sources[unit], static_cast<std::size_t>(sources.columns())}; }
  const float* response(int unit, int cause) const {
    return responses[unit] + std::ptrdiff_t{kOversampling} * (cause * kSlotRows + kSlotLead + filters[unit].first_row);
  }
  void add_train(int unit, int cause, const Train& train, float scale) {
    for (const Discharge& discharge : train) {
      add_response(source(unit), (discharge.time - offset(unit)) * kOversampling, response(unit, cause),
                   scale * discharge.weight);
    }
  }
};

Peeling::Peeling(Matrix signal, double noise_variance, const Workers& workers)
    : signal_{std::move(signal)},
      residual_{signal_},
      noise_variance_{noise_variance},
      workers_{workers} {}

void Peeling::subtract(const Train& train, const Matrix& potential, const Matrix& drift, Matrix& target) const {
  constexpr int kStep = 2;
  constexpr int kSteps = kPhases / kStep;
  const Matrix potentials = delayed_copies(potential, kStep);
  const Matrix drifts = drift.empty() ? Matrix{} : delayed_copies(drift, kStep);
  const std::vector<float> progress = progress_of(train);
  for (std::size_t at = 0; at < train.size(); ++at) {
    const int row = static_cast<int>(train[at].time);
    const int first = row - kPotentialBefore;
    if (first < 0 || first + kPotentialRows > target.rows()) continue;
    const double phase = (train[at].time - row) * kSteps;
    const int below = static_cast<int>(phase);
    const auto above = static_cast<float>(phase - below);
    const float scale = -train[at].weight;
    const std::array<const float*, 3> shapes{potentials[below], potentials[below + 1],
                                             drift.empty() ? nullptr : drifts[static_cast<int>(std::lround(phase))]};
    const std::array<float, 3> scales{scale * (1 - above), scale * above, scale * progress[at]};
    add_mixture(target[first], shapes.data(), scales.data(), drift.empty() ? 2 : 3, size_of(potential));
  }
}

void Peeling::fit(PeeledUnit& unit) {
  const Train& train = unit.inference.train;
  double squares = 0;
  double expected_squares = 0;
  for (const Discharge& discharge : train) {
    squares += discharge.weight * discharge.weight;
    expected_squares += discharge.weight * discharge.weight / discharge.probability;
  }
  // A potential from another stretch is worth more than the mean of a few discharges here.
  if (expected_squares < (unit.fitted ? 1 : std::min(unit.averaged / 2, 20.0))) return;
  std::vector<float> weights;
  for (const Discharge& discharge : train) weights.push_back(static_cast<float>(discharge.weight / expected_squares));
  Matrix change = triggered_sum(residual_, train, weights, kPotentialBefore, kPotentialRows, 4);
  add_scaled(change[0], unit.potential[0], static_cast<float>(squares / expected_squares - 1), size_of(change));

  Matrix drift_change;
  if (!unit.drift.empty() || (unit.age % 3 == 1 && expected_squares > 20 && TUNE(DRIFT, 1) > 0)) {
    const std::vector<float> progress = progress_of(train);
    for (std::size_t at = 0; at < train.size(); ++at) weights[at] *= progress[at];
    Matrix drift = triggered_sum(residual_, train, weights, kPotentialBefore, kPotentialRows, 4);
    if (!unit.drift.empty()) add_scaled(drift[0], unit.drift[0], 1, size_of(drift));
    // Only what stands out of the noise of the estimate is drift; each component is judged against its own.
    std::vector<float> noise(drift.columns());
    int count = 0;
    for (std::size_t at = 0; at < train.size(); ++at) {
      for (const int lag : {-40, 40}) {
        const float* const row = residual_[static_cast<int>(train[at].time) + lag];
        for (int column = 0; column < drift.columns(); ++column) noise[column] += row[column] * row[column];
        ++count;
      }
    }
    std::vector<double> ratios(kPotentialRows);
    for (int row = 0; row < kPotentialRows; ++row) {
      for (int column = 0; column < drift.columns(); ++column) {
        ratios[row] += drift[row][column] * drift[row][column] / (noise[column] + 1e-30F);
      }
      ratios[row] *= count * expected_squares / drift.columns();
    }
    double strongest = 0;
    for (int row = 0; row < kPotentialRows; ++row) {
      const double ratio = (ratios[std::max(row - 1, 0)] + ratios[row] + ratios[std::min(row + 1, kPotentialRows - 1)]) / 3;
      const double gain = std::max(0.0, 1 - 1.2 / (ratio + 1e-9));
      strongest = std::max(strongest, gain);
      for (float& value : std::span{drift[row], noise.size()}) value *= static_cast<float>(gain);
    }
    if (strongest > 0.45 || !unit.drift.empty()) {
      drift_change = drift;
      if (!unit.drift.empty()) add_scaled(drift_change[0], unit.drift[0], -1, size_of(drift));
      unit.drift = std::move(drift);
    }
  }
  subtract(train, change, drift_change, residual_);
  add_scaled(unit.potential[0], change[0], 1, size_of(change));
  unit.averaged = expected_squares;
  unit.fitted = true;
}

void Peeling::add(PeeledUnit unit) {
  std::vector<float> weights;
  for (const Discharge& discharge : unit.inference.train) weights.push_back(discharge.weight);
  unit.potential = triggered_sum(residual_, unit.inference.train, weights, kPotentialBefore, kPotentialRows, 1);
  if (unit.age == 0) centre(unit);
  unit.potential = Matrix{kPotentialRows, signal_.columns()};
  unit.drift = {};
  unit.fitted = true;
  fit(unit);
  units_.push_back(std::move(unit));
}

void Peeling::expect(PeeledUnit unit) {
  unit.inference = {};
  unit.drift = {};
  unit.fitted = false;
  unit.age = kSettledAge;
  units_.push_back(std::move(unit));
}

void Peeling::whiten() {
  whitener_.fit(residual_, static_cast<int>(TUNE(TAPS, 6)), TUNE(GAMMA, 0.15) * noise_variance_, workers_);
  white_.assign(residual_, whitener_, workers_);
}

Peeling::Detectors Peeling::detectors() {
  const int count = static_cast<int>(units_.size());
  Matrix slots{count * kSlotRows + kSlotLead, signal_.columns()};
  for (int unit = 0; unit < count; ++unit) {
    std::ranges::copy(units_[unit].potential.values(), slots[unit * kSlotRows + kSlotLead]);
  }
  Spectra slot_spectra;
  whitener_.apply(slots, slot_spectra, workers_);
  slot_spectra.to_signal(slots, workers_);

  Detectors result{{}, std::vector<NoiseLevels>(count), Matrix{count, white_.spectra().output_size()}, Matrix{count, slot_spectra.output_size()}};
  std::vector<MatrixPart<const float>> taps;
  std::vector<float*> sources;
  std::vector<float*> responses;
  const double mean_energy = dot(white_.samples()[0], white_.samples()[0], size_of(white_.samples())) / signal_.rows();
  for (int unit = 0; unit < count; ++unit) {
    const PeeledUnit& known = units_[unit];
    const double energy = known.fitted ? white_.energy_near(known.inference.train) : mean_energy;
    result.filters.push_back(match(slots.part(unit * kSlotRows + kSlotLead, kPotentialRows), energy / known.averaged));
    taps.push_back(result.filters.back().taps.all());
    sources.push_back(result.sources[unit]);
    responses.push_back(result.responses[unit]);
  }
  workers_.run_stretches(count, std::max(8, (count + 1) / 2), [&](int first, int size) {
    Spectra::Scratch& scratch = scratch_[first > 0 ? 1 : 0];
    const auto some = std::span{taps}.subspan(first, size);
    white_.spectra().correlate(some, std::span{sources}.subspan(first, size), scratch);
    slot_spectra.correlate(some, std::span{responses}.subspan(first, size), scratch);
    for (int unit = first; unit < first + size; ++unit) {
      const PeeledUnit& known = units_[unit];
      result.noise[unit] = NoiseLevels{result.source(unit)};
      result.add_train(unit, unit, known.inference.train, 1);
      if (!known.fitted) continue;
      white_.leave_own_out(result.source(unit), result.filters[unit], result.offset(unit), known.inference.train,
                            known.averaged);
    }
  });
  return result;
}

// Detection alone never moves a discharge between two like units: whichever has it hides it from the other.
void Peeling::hand_over(Detectors& found, int giver, int taker) {
  const float* const response = found.response(taker, giver);
  const auto lag = std::max_element(response - kResponseReach / 2, response + kResponseReach / 2) - response;
  const double giver_energy = found.filters[giver].energy;
  const double taker_energy = found.filters[taker].energy;
  if (response[lag] * response[lag] * taker_energy < TUNE(LIKE, 0.5) * giver_energy || response[lag] < 0.5F) return;
  // By how much a potential of a usual size lowers the whitened residual.
  const auto gain = [](double height, double energy) {
    const double size = std::clamp(height, 0.8, 1.25);
    return energy * size * (2 * height - size);
  };
  Train given;
  Train taken;
  std::erase_if(units_[giver].inference.train, [&](const Discharge& discharge) {
    const double own_height = value_between(found.source(giver), (discharge.time - found.offset(giver)) * kOversampling);
    const double place = (discharge.time - found.offset(taker)) * kOversampling;
    double height = 0;
    double best_step = 0;
    for (double step = static_cast<double>(lag) - 1.5; step <= static_cast<double>(lag) + 1.5; step += 0.25) {
      const double value = value_between(found.source(taker), place + step) +
                           discharge.weight * value_between({response - kResponseReach, std::size_t{2} * kResponseReach}, kResponseReach + step);
      if (value > height) height = value, best_step = step;
    }
    const double time = discharge.time + best_step / kOversampling;
    const auto is_near = [&](const Discharge& other) { return std::abs(other.time - time) < 12; };
    if (gain(height, taker_energy) <= gain(own_height, giver_energy)) return false;
    if (std::ranges::any_of(units_[taker].inference.train, is_near)) return false;
    given.push_back(discharge);
    taken.push_back({.time = time, .weight = static_cast<float>(std::clamp(height, 0.8, 1.25))});
    return true;
  });
  for (int unit = 0; unit < std::ssize(units_); ++unit) {
    if (unit != giver) found.add_train(unit, giver, given, 1);
    if (unit != taker) found.add_train(unit, taker, taken, -1);
  }
  Train& train = units_[taker].inference.train;
  train.insert(train.end(), taken.begin(), taken.end());
  std::ranges::sort(train, {}, &Discharge::time);
}

void Peeling::split(int& next_id) {
  for (std::size_t at = 0, count = units_.size(); at < count; ++at) {
    if (!units_[at].fitted || units_[at].inference.separation < TUNE(SSEP, 6)) continue;
    auto parts = split_in_two(likely(units_[at].inference.train), white_);
    if (!parts) continue;
    PeeledUnit other = units_[at];
    other.id = next_id++;
    other.inference.train = std::move(parts->second);
    units_[at].inference.train = std::move(parts->first);
    units_[at].drift = other.drift = {};
    units_.push_back(std::move(other));
  }
}

void Peeling::detect() {
  if (units_.empty()) return;
  Detectors found = detectors();
  const int count = static_cast<int>(units_.size());
  for (int giver = 0; giver < count; ++giver) {
    for (int taker = 0; taker < count; ++taker) {
      if (giver != taker && !units_[giver].held && !units_[taker].held) hand_over(found, giver, taker);
    }
  }
  for (int unit = 0; unit < count; ++unit) {
    PeeledUnit& known = units_[unit];
    if (known.held) continue;
    Inference inference = infer_train(found.source(unit), found.noise[unit], found.offset(unit), signal_.rows());
    // Where a unit of another stretch is silent, the highest peaks are those of other units.
    if (!known.fitted && inference.height < 0.7) inference = {};
    // The later units see this one's changes at once, or two similar units would both claim one potential.
    const Train changes = changes_between(known.inference.train, inference.train);
    for (int later = unit + 1; later < count; ++later) found.add_train(later, unit, changes, -1);
    known.inference = std::move(inference);
    ++known.age;
    const float* const peak = found.response(unit, unit);
    const double curvature = (2 * peak[0] - peak[-1] - peak[1]) / peak[0] * kOversampling * kOversampling;
    known.timing_error = 1 / (std::sqrt(std::max(curvature, 1e-6)) * std::max(known.inference.separation, 1.0));
  }
}

void Peeling::refit() {
  residual_ = signal_;
  for (PeeledUnit& unit : units_) {
    if (unit.age < kSettledAge) centre(unit);
    subtract(unit.inference.train, unit.potential, unit.drift, residual_);
  }
  for (PeeledUnit& unit : units_) fit(unit);
}

void Peeling::estimate_sources() {
  if (units_.empty()) return;
  whiten();
  Detectors found = detectors();
  for (int unit = 0; unit < std::ssize(units_); ++unit) {
    std::vector<float>& source = units_[unit].source;
    source.assign(static_cast<std::size_t>(signal_.rows()) * kOversampling, 0);
    const int delay = static_cast<int>(found.offset(unit)) * kOversampling;
    for (int at = std::max(delay, 0); at < std::ssize(source) + std::min(delay, 0); ++at) {
      source[at] = found.sources[unit][at - delay];
    }
  }
}

}  // namespace emg::decomposition
