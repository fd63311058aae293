#pragma once

#include "devices/links/link.hpp"

namespace emg::devices {

// Reads one HTTP message, and returns its body. It throws LinkLost when the time is up.
std::string read_http_body(Link& link, double wait_s);

}  // namespace emg::devices
