#pragma once

#include <string>

#include "cli/options.hpp"

namespace emg {

// For --help: of the chosen command, if there is one.
std::string help_text(const Options& tool);

// The sections of the tool's man page that list its commands, options and topics.
std::string help_roff(const Options& tool);

}  // namespace emg
