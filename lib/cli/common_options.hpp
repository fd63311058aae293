#pragma once

#include "cli/options.hpp"
#include "dsp/window.hpp"
#include "stream/quantity.hpp"

namespace emg {

// Options that several tools spell alike.
void add_window_option(Options& options, dsp::Window& target, const std::string& help);
void add_quantity_option(Options& options, const std::string& name, std::optional<Quantity>& target, std::string help);

}  // namespace emg
