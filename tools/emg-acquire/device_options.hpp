#pragma once

#include "cli/options.hpp"
#include "devices/settings.hpp"

namespace emg::devices {

// Declares the options that are also keys of a setup file. What is given goes into `settings`.
void add_device_options(Options& options, Settings& settings);

}  // namespace emg::devices
