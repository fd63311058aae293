#pragma once

#include <map>

#include "devices/protocols/decoder.hpp"
#include "devices/protocols/frame_layout.hpp"

// The Quattro and the DuePro. Each is known from one source only.

namespace emg::devices {

constexpr int kOtbBaud = 230400;
constexpr std::uint8_t kQuattroStart = 0xF3;
constexpr std::uint8_t kQuattroTestStart = 0xFF;
constexpr std::uint8_t kDueProStart = 0x80;
constexpr std::uint8_t kOtbSerialStop = 0x00;

FrameLayout quattro_layout();

constexpr std::size_t kDueProPacketBytes = 265;
constexpr std::size_t kDueProPacketSamples = 64;
constexpr std::string_view kDueProMarker{"\xFF\xFF\0\0", 4};

// Two channels for each probe. The sources disagree on the converter's range, so without one they are in counts.
Header duepro_header(const std::vector<int>& probes, std::optional<double> range_v);

// Puts the probes' packets side by side. What one probe loses is NaN, and what all lose is a gap.
class DueProDecoder : public Decoder {
 public:
  explicit DueProDecoder(const std::vector<int>& probes);
  void feed(ByteView bytes, Sink& out) override;
  void flush(Sink& out) override;

 private:
  struct Probe {
    int number = 0;
    std::int64_t slot = -1;  // of its last packet
    std::uint8_t counter = 0;
    bool is_missing = false;
  };

  void decode(Sink& out, bool last);
  void take_packet(ByteView packet);
  void emit_before(std::int64_t slot, Sink& out);

  std::vector<Probe> probes_;
  std::map<std::int64_t, std::vector<float>> slots_;
  std::int64_t next_slot_ = 0;
  std::int64_t newest_slot_ = 0;
  std::vector<int> ignored_probes_;
  Bytes pending_;
};

}  // namespace emg::devices
