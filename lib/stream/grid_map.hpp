#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "stream/header.hpp"
#include "stream/selection.hpp"

namespace emg {

// How a grid's electrodes are wired to channels.
struct GridMap {
  Grid grid{};
  std::vector<int> numbers{};  // row by row: the channel's number within the grid, from 1; 0 where there is none

  std::size_t electrodes() const;
};

const std::vector<GridMap>& grid_catalogue();

// The catalogue's grid of this name, in any case, and with rows and columns in either order (HD08MM0513).
std::optional<GridMap> find_grid(std::string_view name);

// The catalogue's grid whose name stands as a word in a text, such as a channel's label.
std::optional<GridMap> find_grid_in(std::string_view text);

// NAME, NAME:SPACING or ROWSxCOLUMNS[:SPACING], where SPACING is as 10mm, or 5x10mm for rows and columns. The
// channels of ROWSxCOLUMNS run down each column in turn. Anything else is a UsageError.
GridMap parse_grid(std::string_view text);

// Adds the grid to the header, with its channel number k at `channels[k - 1]`.
void place_grid(Header& header, const GridMap& map, const ChannelList& channels);

// The channels of one grid by position.
class GridLayout {
 public:
  // Of `channels`, those on the grid. Two at one position are a UsageError.
  GridLayout(const Header& header, std::size_t grid, const ChannelList& channels);

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  std::size_t size() const { return size_; }
  std::optional<std::size_t> at(int row, int column) const;  // empty also outside the grid

 private:
  int rows_;
  int columns_;
  std::size_t size_ = 0;
  std::vector<std::optional<std::size_t>> channels_;
};

}  // namespace emg
