// The motor units of a stream: a `spikes` channel each, to which the `source` channel of the same rank belongs.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "stream/recording.hpp"
#include "stream/selection.hpp"

namespace emg::units {

using Discharges = std::vector<std::int64_t>;  // positions, rising

struct MotorUnit {
  std::size_t number = 0;  // its rank in the stream, from 1
  std::string label{};
  std::size_t spikes_channel = 0;
  std::optional<std::size_t> source_channel{};
  Discharges discharges{};
};

inline bool is_discharge(float spike_value) { return spike_value > 0.5F; }
inline bool belongs_to_a_unit(const Channel& channel) {
  return channel.kind == ChannelKind::kSpikes || channel.kind == ChannelKind::kSource;
}

// The channels of a user's list, or without one those of kind emg. Units' own channels are never among them.
ChannelList emg_channels(const Header& header, std::string_view list = {});

// Without their discharges.
std::vector<MotorUnit> units_in(const Header& header);
// With them.
std::vector<MotorUnit> units_of(const Recording& recording);
// Reads a whole stream and keeps only the discharges. Returns the stream's end.
std::int64_t read_discharges(Source& source, std::vector<MotorUnit>& units);

// One channel's samples without the lost ones, and where a position lies among them (empty if it is lost).
std::vector<float> recorded_values(const Recording& recording, std::size_t channel);
std::vector<std::optional<std::size_t>> recorded_indices(const Recording& recording, const Discharges& positions);

}  // namespace emg::units
