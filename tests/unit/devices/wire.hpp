#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <functional>
#include <map>
#include <memory>

#include "devices/protocols/decoder.hpp"
#include "devices/settings.hpp"

namespace emg::devices::wire {

inline Bytes hex(std::string_view text, int times = 1) {
  Bytes bytes;
  for (int i = 0; i < times; ++i) append(bytes, parse_hex(text, "a test vector"));
  return bytes;
}

inline Bytes joined(std::initializer_list<Bytes> parts) {
  Bytes bytes;
  for (const Bytes& part : parts) append(bytes, part);
  return bytes;
}

inline Bytes text(std::string_view characters) { return {characters.begin(), characters.end()}; }

inline Settings settings(std::initializer_list<const char*> assignments) {
  Settings result;
  for (const char* assignment : assignments) result.assign(assignment);
  return result;
}

constexpr double kNan = 1e300;  // stands for NaN, so that samples can be compared
using Values = std::vector<double>;
using Samples = std::map<std::int64_t, Values>;

struct Decoded : Sink {
  Samples samples;
  std::vector<Event> events;

  void write(const Block& block) override {
    REQUIRE((block.samples > 0 && (samples.empty() || samples.rbegin()->first < block.position)));
    block.visit([&](const auto* values) {
      for (std::size_t i = 0; i < block.samples * block.channels; ++i) {
        const auto value = static_cast<double>(values[i]);
        samples[block.position + static_cast<std::int64_t>(i / block.channels)].push_back(std::isnan(value) ? kNan
                                                                                                            : value);
      }
    });
  }
  void write_events(std::span<const Event> more) override { events.insert(events.end(), more.begin(), more.end()); }
  bool operator==(const Decoded& other) const { return samples == other.samples && events == other.events; }
};

// Decodes the bytes whole, one at a time, and split in two at each offset up to a limit. All must agree.
template <typename Kind, typename... Arguments>
Decoded decode(ByteView bytes, const Arguments&... arguments) {
  constexpr std::size_t kMostSplits = 1000;
  const auto run = [&](std::size_t first, std::size_t piece) {
    Decoded out;
    Kind decoder{arguments...};
    decoder.feed(bytes.first(first), out);
    for (std::size_t at = first; at < bytes.size(); at += piece) {
      decoder.feed(bytes.subspan(at, std::min(piece, bytes.size() - at)), out);
    }
    decoder.flush(out);
    return out;
  };
  Decoded whole = run(0, bytes.size());
  REQUIRE(run(0, 1) == whole);
  for (std::size_t split = 1; split < std::min(bytes.size(), kMostSplits); ++split) {
    REQUIRE_MESSAGE(run(split, bytes.size()) == whole, "split at ", split);
  }
  return whole;
}

}  // namespace emg::devices::wire
