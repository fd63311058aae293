#pragma once

#include <optional>
#include <string>
#include <vector>

#include "formats/text/text_head.hpp"

namespace emg::formats {

struct Title {
  std::string label{};
  std::string unit{};

  bool operator==(const Title&) const = default;
};

// What stands above the numbers of a table of no known make.
struct TableHeader {
  std::vector<Title> titles{};  // empty if it has none
  std::size_t first_line = 0;   // the lines before this one are the preamble
  std::optional<double> stated_rate_hz{};
  bool states_several_rates = false;  // and so none for sure
};

TableHeader read_table_header(const TextHead& head, std::size_t first_data_line);

bool names_time(const Title& title);
bool names_rate(std::string_view text);
bool names_events(const Title& title);
bool names_row_number(const Title& title);
// How many of the title's unit of time make a second, if it has one.
std::optional<double> units_per_second(const Title& title);

}  // namespace emg::formats
