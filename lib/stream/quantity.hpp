#pragma once

#include <string>
#include <string_view>

#include "stream/header.hpp"

namespace emg {

// An amplitude as a user types it: "10uV", or a bare number, which is in each channel's own unit.
struct Quantity {
  double value = 0;
  std::string unit{};

  // A UsageError if the units cannot be converted.
  double in_unit_of(const Channel& channel) const;
};

Quantity parse_quantity(std::string_view text, std::string_view what);

}  // namespace emg
