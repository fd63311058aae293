#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace emg::devices {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

inline ByteView bytes_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}
inline std::string_view text_of(ByteView bytes) { return {reinterpret_cast<const char*>(bytes.data()), bytes.size()}; }

void append(Bytes& bytes, ByteView more);
void drop_front(Bytes& bytes, std::size_t count);

// "A55A", "0xA55A" or "A5 5A". Anything else is a UsageError that names `what`.
Bytes parse_hex(std::string_view text, std::string_view what);

// CRC-8/MAXIM, which ends the commands of OT Bioelettronica devices. It is 0 over a sound command with its CRC.
std::uint8_t crc8(ByteView bytes);
Bytes with_crc8(Bytes command);

}  // namespace emg::devices
