#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "stream/grid_map.hpp"

namespace emg::formats {

// A user's map: a line of channel numbers for each row, with '.' or 0 where there is no electrode, and optionally
// the lines "name = TEXT" and "spacing = 8mm". See docs/grids.md.
GridMap parse_grid_file(std::string_view text, const std::string& default_name);

// Replaces the header's grids by those of --grid: each a name, a shape or a map file, with an optional :SPACING and
// @CHANNELS. Without channels, each takes the next bioelectric ones. "none" leaves no grid.
void assign_grids(Header& header, const std::vector<std::string>& requests);

}  // namespace emg::formats
