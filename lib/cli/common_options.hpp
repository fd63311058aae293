#pragma once

#include "cli/options.hpp"
#include "dsp/window.hpp"
#include "stream/quantity.hpp"

namespace emg {

// Options that several tools spell alike.
void add_window_option(Options& options, dsp::Window& target, const std::string& help);
void add_quantity_option(Options& options, const std::string& name, std::optional<Quantity>& target, std::string help);

// For an option whose list must name one channel.
std::size_t select_one_channel(const Header& header, std::string_view list, std::string_view option);

}  // namespace emg
