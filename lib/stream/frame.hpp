#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace emg {

constexpr std::string_view kStreamMagic = "EMGS";
constexpr std::uint8_t kStreamVersion = 1;
constexpr std::size_t kMaxPayloadBytes = std::size_t{16} << 20;

// The 24 bytes that begin a frame, as they lie in the stream. See emgs(5).
struct FrameHead {
  char magic[4] = {'E', 'M', 'G', 'S'};
  std::uint8_t version = kStreamVersion;
  char kind = 0;
  std::uint16_t reserved = 0;
  std::int64_t position = 0;
  std::uint32_t payload_bytes = 0;
  std::uint32_t crc = 0;

  bool has_magic() const { return std::string_view{magic, sizeof magic} == kStreamMagic; }
};
static_assert(sizeof(FrameHead) == 24 && std::endian::native == std::endian::little);

std::uint32_t frame_crc(const FrameHead& head, std::span<const std::byte> payload);
FrameHead make_frame_head(char kind, std::int64_t position, std::span<const std::byte> payload);

}  // namespace emg
