#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "stream/header.hpp"

namespace emg {

// The payloads of H and E frames. Unknown keys survive in `extra`; parsing throws an Error that names the key.
std::string to_json(const Header& header);
std::string to_json(std::span<const Event> events);
Header parse_header(std::string_view json);
std::vector<Event> parse_events(std::string_view json);

}  // namespace emg
