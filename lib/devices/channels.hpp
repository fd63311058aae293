#pragma once

#include <string>
#include <string_view>

#include "devices/settings.hpp"
#include "stream/header.hpp"

namespace emg::devices {

// An empty unit means counts, for a device whose scale no source gives.
Channel emg_channel(std::size_t number, double gain, std::string unit = "uV",
                    Derivation derivation = Derivation::kUnknown);
Channel aux_channel(std::string label, double gain = 1, std::string unit = "");
Channel plain_channel(std::string label, ChannelKind kind);
void set_stored_range(Channel& channel, double least, double most);

// What a setup says of the electrodes on an input.
struct Placement {
  std::string label{};  // replaces the channels' labels, with a number after it
  std::string adapter{};
  std::string muscle{};
  std::string side{};
  std::vector<std::string> grids{};

  // For an empty `input`, the settings of a device that has only one.
  static Placement read(const Settings& settings, std::string_view input);
  // Describes `count` channels from `first`. Its grids follow each other.
  void apply(Header& header, std::size_t first, std::size_t count) const;
  void apply(Header& header) const;  // to the bioelectric channels, which come first
};

// --range and --gain, which give the size of a count where the device cannot.
struct ConverterScale {
  std::optional<double> range_uv{};  // at the electrodes

  static ConverterScale read(const Settings& settings);
  void apply(Header& header, int bits) const;  // to the bioelectric channels
};

// Applies channel.LIST.KEY: label, kind, unit, scale, offset, muscle and side.
void apply_channel_settings(Header& header, const Settings& settings);

}  // namespace emg::devices
