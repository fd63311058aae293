// The usual cell of a table, such as -144.44987, read without a branch for each digit, which cannot be predicted.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "formats/bytes.hpp"

namespace emg::formats {

struct DigitRun {
  std::size_t count;
  std::uint64_t value;
};

// The digits with which these eight bytes begin.
inline DigitRun leading_digits(const char* at) {
  static_assert(std::endian::native == std::endian::little);
  constexpr std::uint64_t kEachByte = 0x0101010101010101;
  std::uint64_t word = load<std::uint64_t>(at) ^ ('0' * kEachByte);
  const std::uint64_t above_nine = ((word + (0x80 - 10) * kEachByte) | word) & (0x80 * kEachByte);
  const std::size_t count = static_cast<std::size_t>(std::countr_zero(above_nine)) / 8;
  if (count == 0) return {0, 0};
  word <<= 64 - 8 * count;
  word = (word * 10 + (word >> 8)) & 0x00FF00FF00FF00FF;  // neighbours join: into pairs, fours and the eight
  word = (word * 100 + (word >> 16)) & 0x0000FFFF0000FFFF;
  return {count, (word * 10000 + (word >> 32)) & 0xFFFFFFFF};
}

// Reads up to 7 digits and up to 8 decimals that `separator` ends, and returns where that is; null for any other cell.
// The digits and their power of ten are both exact in a double, so the quotient is correctly rounded.
inline const char* read_short_decimal(const char* at, const char* end, char point, char separator, double& value) {
  constexpr std::ptrdiff_t kLongestCell = 18;
  static constexpr std::array<std::int64_t, 9> kPowers{1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  if (end - at < kLongestCell) return nullptr;
  const int negative = *at == '-' ? 1 : 0;
  at += negative;
  const DigitRun whole = leading_digits(at);
  if (whole.count == 0 || whole.count == 8) return nullptr;
  at += whole.count;
  DigitRun decimals{0, 0};
  if (*at == point) {
    decimals = leading_digits(at + 1);
    at += 1 + decimals.count;
  }
  if (*at != separator) return nullptr;
  const std::int64_t power = kPowers[decimals.count];
  const std::int64_t digits =
      static_cast<std::int64_t>(whole.value) * power + static_cast<std::int64_t>(decimals.value);
  value = static_cast<double>(digits) / static_cast<double>(power * (1 - 2 * negative));
  return at;
}

}  // namespace emg::formats
