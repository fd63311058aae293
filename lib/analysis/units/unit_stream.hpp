// Writes motor units into a stream.
#pragma once

#include <string>
#include <vector>

#include "analysis/units/motor_units.hpp"
#include "stream/selection.hpp"

namespace emg::units {

struct NewUnit {
  std::string label{};
  Attributes extra{};  // of its spikes channel
  Discharges discharges{};
  std::vector<float> source{};  // a value for each recorded sample
};

struct Quality {
  double sil;
  double pnr_db;
  double cov_isi_percent;
};

// Measures a unit, and notes the result in its `extra`.
Quality describe(NewUnit& unit, const Recording& recording);

// Puts units in the place of those that a stream has: its other channels, then all spikes, then all sources.
class UnitLayout {
 public:
  UnitLayout(const Header& in, const std::vector<NewUnit>& units, bool with_sources = true);

  const Header& header() const { return header_; }
  const ChannelList& kept() const { return kept_; }
  std::vector<Event> moved(std::span<const Event> events) const { return renumbered(events, new_index_); }

 private:
  Header header_;
  ChannelList kept_;
  std::vector<int> new_index_;
};

// A recording that also holds on to the frames that tools pass on unread.
class PassedRecording : public Recording {
 public:
  explicit PassedRecording(Source& source) : Recording{source.header()} { pump(source, *this); }
  void pass(const OpaqueFrame& frame) override;

  // Gives the stream with these units, and finishes the sink.
  void write_with(const UnitLayout& layout, const std::vector<NewUnit>& units, Sink& sink) const;

 private:
  struct KeptFrame {
    char kind;
    std::int64_t position;
    std::vector<std::byte> payload;
  };
  std::vector<KeptFrame> frames_;
};

}  // namespace emg::units
