#pragma once

#include "cli/options.hpp"

namespace emg {

// The only user of CLI11, which is slow to compile.
class OptionParser {
 public:
  enum class Request { kRun, kHelp, kManual, kVersion };

  // Stores each value in its target, or throws a UsageError.
  static Request parse(Options& tool, int argc, const char* const* argv);
};

}  // namespace emg
