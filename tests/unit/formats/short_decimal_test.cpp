#include "formats/text/short_decimal.hpp"

#include <doctest/doctest.h>

#include <cstdlib>
#include <random>
#include <string>

TEST_CASE("a short decimal is strtod's number to the bit, and any other cell is declined") {
  std::mt19937 random{1};
  const auto digits = [&](std::size_t count) {
    std::string text;
    while (text.size() < count) text += static_cast<char>('0' + random() % 10);
    return text;
  };
  const auto read = [](const std::string& cell, double& value) {
    const std::string line = cell + ",1234567890123456789";
    return emg::formats::read_short_decimal(line.data(), line.data() + line.size(), '.', ',', value) ==
           line.data() + cell.size();
  };
  double value = 0;
  for (int trial = 0; trial < 20000; ++trial) {
    const std::size_t whole = 1 + random() % 9;
    const std::size_t decimals = random() % 11;
    const std::string cell = (trial % 2 == 0 ? "-" : "") + digits(whole) + (decimals > 0 ? '.' + digits(decimals) : "");
    const bool is_short = whole <= 7 && decimals <= 8;
    REQUIRE(read(cell, value) == is_short);
    if (is_short)
      REQUIRE(std::bit_cast<std::uint64_t>(value) == std::bit_cast<std::uint64_t>(std::strtod(cell.c_str(), nullptr)));
  }
  for (const char* cell : {"", "-", ".5", "1e3", "1.5e3", "1.2.3", "1:30", "1/2", "--1", "+1", "1 ", "1\xB5", "NaN"})
    CHECK_FALSE(read(cell, value));
}
