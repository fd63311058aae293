#pragma once

#include "devices/protocols/frame_decoder.hpp"
#include "devices/settings.hpp"

// OT Bioelettronica's wireless amplifiers: the Sessantaquattro, the probes, and the SyncStation that gathers probes.

namespace emg::devices {

constexpr double kOtbUvPerCount = 4.8e6 / (1 << 24);
constexpr double kOtbAuxMvPerCount = 5e3 / 65536 / 0.5;

// Its members are the codes on the wire.
struct SessantaquattroCommand {
  enum Mode { kMonopolar, kBipolar, kDifferential, kAccelerometers, kAdvancedImpedance = 5, kImpedance, kTest };

  int rate = 2;
  int width = 3;
  int mode = kMonopolar;
  bool high_resolution = false;
  bool highpass = true;
  int gain = 0;
  bool stream = true;

  static SessantaquattroCommand from(const Settings& settings);
  static SessantaquattroCommand parse(std::uint8_t first, std::uint8_t second);
  Bytes bytes() const;
  // `extras` is the number of channels after the bioelectric ones: 4, or for the + model usually 8.
  FrameLayout layout(std::size_t extras) const;
};

struct ProbeModel {
  std::string_view name;
  std::string_view title;
  std::size_t channels;
  int first_slot, slots;  // on a SyncStation
};

constexpr ProbeModel kMuovi{"muovi", "Muovi", 32, 0, 4};
constexpr ProbeModel kMuoviPlus{"muovi-plus", "Muovi+", 64, 4, 2};
constexpr ProbeModel kDuePlus{"due-plus", "Due+", 2, 6, 8};
constexpr ProbeModel kQuattroPlus{"quattro-plus", "Quattro+", 4, 14, 2};

// The byte that starts a probe, from the setting under `key`. With bit 0 clear it stops it.
std::uint8_t probe_control(const ProbeModel& model, const Settings& settings, const std::string& key);
FrameLayout probe_layout(const ProbeModel& model, std::uint8_t control);

// A control byte for each probe in use, with its slot in the high bits, in rising order.
Bytes syncstation_controls(const Settings& settings);
Bytes syncstation_start(ByteView controls);
FrameLayout syncstation_layout(ByteView controls, const Settings& settings);

// The station fills a missing probe with zeros, which this reports as events.
class SyncStationDecoder : public Decoder, private Sink {
 public:
  explicit SyncStationDecoder(const FrameLayout& layout);
  void feed(ByteView bytes, Sink& out) override;
  void flush(Sink& out) override;

 private:
  struct Probe {
    std::string name;
    std::size_t first, end;
    std::int64_t zero_samples = 0;
  };
  void write(const Block& block) override;

  FrameDecoder frames_;
  std::vector<Probe> probes_;
  Sink* out_ = nullptr;
};

}  // namespace emg::devices
