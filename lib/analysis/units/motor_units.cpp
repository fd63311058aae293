#include "analysis/units/motor_units.hpp"

namespace emg::units {
namespace {

void collect(const Block& block, const float* values, std::vector<MotorUnit>& units) {
  for (std::int64_t position = block.position; position < block.end(); ++position, values += block.channels) {
    for (MotorUnit& unit : units) {
      if (is_discharge(values[unit.spikes_channel])) unit.discharges.push_back(position);
    }
  }
}

}  // namespace

ChannelList emg_channels(const Header& header, std::string_view list) {
  ChannelList channels = list.empty() ? all_channels(header) : select_channels(header, list);
  std::erase_if(channels, [&](std::size_t at) {
    return list.empty() ? header.channels[at].kind != ChannelKind::kEmg : belongs_to_a_unit(header.channels[at]);
  });
  return channels;
}

std::vector<MotorUnit> units_in(const Header& header) {
  std::vector<MotorUnit> units;
  std::vector<std::size_t> sources;
  for (std::size_t at = 0; at < header.channels.size(); ++at) {
    const Channel& channel = header.channels[at];
    if (channel.kind == ChannelKind::kSpikes) units.push_back({units.size() + 1, channel.label, at});
    if (channel.kind == ChannelKind::kSource) sources.push_back(at);
  }
  // Where the counts differ, no source can be told to belong to a unit.
  if (sources.size() != units.size()) return units;
  for (MotorUnit& unit : units) unit.source_channel = sources[unit.number - 1];
  return units;
}

std::vector<MotorUnit> units_of(const Recording& recording) {
  std::vector<MotorUnit> units = units_in(recording.header());
  for (const auto& segment : recording.segments()) collect(recording.block_of(segment), segment.values.data(), units);
  return units;
}

std::int64_t read_discharges(Source& source, std::vector<MotorUnit>& units) {
  Scaler scaler{source.header()};
  return read_blocks(source, [&](const Block& block) { collect(block, scaler.floats(block).data(), units); });
}

std::vector<float> recorded_values(const Recording& recording, std::size_t channel) {
  std::vector<float> values;
  const std::size_t width = recording.header().channels.size();
  for (const auto& segment : recording.segments()) {
    for (std::size_t at = channel; at < segment.values.size(); at += width) values.push_back(segment.values[at]);
  }
  return values;
}

std::vector<std::optional<std::size_t>> recorded_indices(const Recording& recording, const Discharges& positions) {
  std::vector<std::optional<std::size_t>> indices(positions.size());
  std::size_t before = 0;
  std::size_t at = 0;
  for (const auto& segment : recording.segments()) {
    const Block block = recording.block_of(segment);
    for (; at < positions.size() && positions[at] < block.end(); ++at) {
      if (positions[at] >= block.position) indices[at] = before + static_cast<std::size_t>(positions[at] - block.position);
    }
    before += block.samples;
  }
  return indices;
}

}  // namespace emg::units
