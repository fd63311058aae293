#pragma once

#include "devices/emulators/player.hpp"

namespace emg {

// --host and --port, or loopback and the device's own port.
Address emulator_address(const Settings& settings, int fallback_port);
std::size_t signal_count(const Header& input);
// The rate that loses least of the input: the lowest at or above its own, or else the highest.
std::string fitting_rate(const Header& input, const std::vector<double>& rates_hz);

Emulator quattrocento_emulator(const Settings& settings, const Header& input);
Emulator biolab_light_emulator(const Settings& settings, const Header& input);

}  // namespace emg
