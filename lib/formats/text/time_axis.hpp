#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "formats/track.hpp"

namespace emg::formats {

// Times without a unit are seconds if that gives this rate or more. Below it they could well be milliseconds.
constexpr double kLeastSureRateHz = 20;

// Gives every row's time, in order and in pieces, as often as it is called. NaN is a row without one.
using TimeScan = std::function<void(const std::function<void(std::span<const double>)>&)>;

// The even steps that explain a column of times, which may be rounded and may skip lost samples.
struct TimeAxis {
  double start = 0;
  double rate = 0;  // samples for each unit of time; 0 if there are too few rows to tell
  std::vector<Jump> jumps{};
  std::string problem{};  // why no even steps explain the times
};

// Of the rates that the times allow, it takes `stated_rate`, or else the roundest.
TimeAxis fit_time_axis(const TimeScan& scan, std::optional<double> stated_rate = {});

}  // namespace emg::formats
