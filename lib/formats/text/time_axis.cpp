#include "formats/text/time_axis.hpp"

#include <cmath>

namespace emg::formats {
namespace {

constexpr std::size_t kMostStudiedSteps = 100000;
constexpr double kMostJitterSteps = 0.75;  // a lost sample shifts time by a whole step

class Fitter {
 public:
  explicit Fitter(const TimeScan& scan) : scan_{scan} {}

  TimeAxis fit(std::optional<double> stated_rate) {
    study_steps();
    if (!axis_.problem.empty() || timed_rows_ < 2) return axis_;
    if (typical_step_ == 0) return {.start = axis_.start, .problem = "the time does not advance"};
    double step = least_squares_step();
    // Rounding can look like lost samples, but it does so regularly and often.
    const bool rounded = repeats_ > 0 || long_steps_ == 0 || long_steps_ > 3;
    double spread = spread_at(step);
    const bool even = spread <= std::max(rounded ? 1.1 * quantum_ : 0, kMostJitterSteps * step) + noise_;
    if (!even || !rounded) {
      find_jumps();
      const double jumping_step = least_squares_step();
      const double jumping_spread = spread_at(jumping_step);
      if (even && jumping_spread >= spread) {
        axis_.jumps.clear();
      } else {
        step = jumping_step;
        spread = jumping_spread;
      }
      if (spread > std::max(1.5 * quantum_, step) + noise_)
        return {.start = axis_.start, .problem = "the time does not advance evenly"};
    }
    // Times that lie exactly on a line were not rounded, however few digits they have.
    const double allowed = (spread <= noise_ ? 0 : std::max(quantum_, 1.05 * spread)) + 2 * noise_;
    axis_.rate = 1 / step;
    axis_.start -= static_cast<double>(first_row_) * step;
    if (stated_rate && spread_at(1 / *stated_rate) <= allowed + quantum_) {
      axis_.rate = *stated_rate;
      return axis_;
    }
    for (const double rate : round_rates(1 / step)) {
      const bool near = rate > 0 && std::abs(rate * step - 1) * (last_time_ - axis_.start) <= 2 * allowed;
      if (!near || spread_at(1 / rate) > allowed) continue;
      axis_.rate = rate;
      break;
    }
    return axis_;
  }

 private:
  // Calls `use` with each timed row's position and its time since the first.
  template <typename Use>
  void each(Use use) const {
    std::int64_t row = 0;
    std::int64_t lost = 0;
    auto jump = axis_.jumps.begin();
    scan_([&](std::span<const double> times) {
      for (const double time : times) {
        if (jump != axis_.jumps.end() && jump->row == row) lost += jump++->lost;
        if (std::isfinite(time)) use(row + lost, time - origin_);
        ++row;
      }
    });
  }

  void study_steps() {
    std::vector<double> steps;
    std::int64_t last_row = 0;
    each([&](std::int64_t row, double time) {
      if (timed_rows_++ == 0) {
        axis_.start = time;
        first_row_ = row;
      } else if (time < last_time_ && axis_.problem.empty()) {
        axis_.problem =
            fmt::format("the time goes back from {:.12g} to {:.12g} in row {} of the table", last_time_, time, row + 1);
      } else if (time == last_time_) {
        ++repeats_;
      } else if (steps.size() < kMostStudiedSteps) {
        steps.push_back((time - last_time_) / static_cast<double>(row - last_row));
      }
      last_time_ = time;
      last_row = row;
    });
    origin_ = axis_.start;
    if (steps.empty()) return;
    noise_ = std::max(std::abs(origin_), std::abs(last_time_)) * (std::abs(origin_) > 1e8 ? 1e-15 : 2e-14);
    std::ranges::sort(steps);
    typical_step_ = steps[(steps.size() - 1) / 2];
    long_steps_ = static_cast<std::size_t>(steps.end() - std::ranges::upper_bound(steps, 1.5 * typical_step_));
    varies_ = repeats_ > 0 || (long_steps_ > 3 && long_steps_ > steps.size() / 20);
    const auto divides = [&](double step) {
      return std::abs(step - std::round(step / quantum_) * quantum_) <= 2 * noise_;
    };
    quantum_ = std::pow(10.0, std::floor(std::log10(steps.front() * 1.001)));
    while (quantum_ > 100 * noise_ && !std::ranges::all_of(steps, divides)) quantum_ /= 10;
    if (quantum_ <= 100 * noise_) quantum_ = 0;
    if (repeats_ > 0 && last_time_ > 0) quantum_ = std::max(quantum_, last_decades_quantum());
  }

  // Times with a fixed number of significant digits, as from %g, grow coarser until they repeat.
  double last_decades_quantum() const {
    const double decade = std::pow(10.0, std::floor(std::log10(last_time_)));
    double quantum = decade;
    double previous = -1;
    std::size_t repeats = 0;
    std::size_t steps = 0;
    each([&](std::int64_t /*row*/, double since_first) {
      const double time = since_first + origin_;
      const double step = time - std::exchange(previous, time);
      if (time - step < decade - noise_) return;
      ++(step == 0 ? repeats : steps);
      while (quantum > 100 * noise_ && std::abs(step - std::round(step / quantum) * quantum) > 2 * noise_)
        quantum /= 10;
    });
    return repeats > 0 && steps > 0 && quantum > 100 * noise_ ? quantum : 0;
  }

  double least_squares_step() const {
    long double sum_x = 0;
    long double sum_y = 0;
    long double sum_xx = 0;
    long double sum_xy = 0;
    each([&](std::int64_t position, double time) {
      const auto x = static_cast<long double>(position);
      sum_x += x;
      sum_y += time;
      sum_xx += x * x;
      sum_xy += x * time;
    });
    const auto count = static_cast<long double>(timed_rows_);
    return static_cast<double>((count * sum_xy - sum_x * sum_y) / (count * sum_xx - sum_x * sum_x));
  }

  // The width of the narrowest band of this slope that holds all times.
  double spread_at(double step) const {
    double least = std::numeric_limits<double>::infinity();
    double most = -least;
    each([&](std::int64_t position, double time) {
      const double off = time - static_cast<double>(position) * step;
      least = std::min(least, off);
      most = std::max(most, off);
    });
    return most - least;
  }

  // Lines of one slope are fitted to the runs between long steps, and their distances tell how much is lost.
  void find_jumps() {
    struct Run {
      std::int64_t first_row;
      double first_time;
      double count = 0, x = 0, y = 0, xx = 0, xy = 0;
    };
    const double longest_step = std::max(1.5 * typical_step_, varies_ ? typical_step_ + 1.5 * quantum_ : 0);
    std::vector<Run> runs{{first_row_, 0}};
    double last_time = 0;
    std::int64_t last_row = first_row_;
    each([&](std::int64_t row, double time) {
      const auto rows = static_cast<double>(row - std::exchange(last_row, row));
      if (time - std::exchange(last_time, time) > rows * longest_step) runs.push_back({row, time});
      Run& run = runs.back();
      const auto x = static_cast<double>(row - run.first_row);
      const double y = time - run.first_time;
      run = {run.first_row, run.first_time, run.count + 1, run.x + x, run.y + y, run.xx + x * x, run.xy + x * y};
    });
    double covariance = 0;
    double variance = 0;
    for (const Run& run : runs) {
      covariance += run.xy - run.x * run.y / run.count;
      variance += run.xx - run.x * run.x / run.count;
    }
    const double step = covariance / variance;
    const auto delay = [&](const Run& run) {
      return (run.first_time + run.y / run.count) / step - static_cast<double>(run.first_row) - run.x / run.count;
    };
    for (std::size_t r = 1; r < runs.size(); ++r) {
      const double lost = std::round(delay(runs[r]) - delay(runs[r - 1]));
      if (lost > 0 && lost < 1e15 / static_cast<double>(runs.size()))
        axis_.jumps.push_back({runs[r].first_row, static_cast<std::int64_t>(lost)});
    }
  }

  // Usual rates first, then ever more decimals.
  static std::vector<double> round_rates(double rate) {
    std::vector<double> rates{std::round(rate / 100) * 100, std::round(rate / 128) * 128};
    std::ranges::sort(rates, {}, [&](double usual) { return std::abs(usual - rate); });
    for (double scale = 1; scale < 1e10; scale *= 10) rates.push_back(std::round(rate * scale) / scale);
    return rates;
  }

  const TimeScan& scan_;
  TimeAxis axis_;
  double origin_ = 0;
  double last_time_ = 0;
  std::int64_t first_row_ = 0;
  std::size_t timed_rows_ = 0;
  std::size_t repeats_ = 0;
  std::size_t long_steps_ = 0;
  bool varies_ = false;
  double typical_step_ = 0;
  double quantum_ = 0;  // the last decimal place of the times
  double noise_ = 0;    // of their arithmetic
};

}  // namespace

TimeAxis fit_time_axis(const TimeScan& scan, std::optional<double> stated_rate) {
  return Fitter{scan}.fit(stated_rate);
}

}  // namespace emg::formats
