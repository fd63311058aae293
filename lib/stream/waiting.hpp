#pragma once

#include <poll.h>

#include <cmath>

#include "stream/flow.hpp"

namespace emg {

// Whether a step has something to read within this time. An interrupted wait counts as yes.
inline bool wait_for(const Source& source, double timeout_s) {
  constexpr double kLongestS = 3600;
  pollfd input{source.descriptor(), POLLIN, 0};
  return input.fd < 0 || ::poll(&input, 1, static_cast<int>(std::ceil(1000 * std::min(timeout_s, kLongestS)))) != 0;
}

}  // namespace emg
