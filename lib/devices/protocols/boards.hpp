#pragma once

#include "devices/protocols/frame_decoder.hpp"
#include "devices/settings.hpp"

// The binary packets of small boards, and frames that the user describes.

namespace emg::devices {

enum class BoardProtocol { kText, kOlimex, kChords, kCyton, kCytonDaisy };
BoardProtocol board_protocol(const Settings& settings);

FrameLayout olimex_layout();

struct ChordsBoard {
  std::string_view name;
  std::size_t channels;
  int bits;
  double rate_hz;
};
const std::vector<ChordsBoard>& chords_boards();
FrameLayout chords_layout(const ChordsBoard& board);

FrameLayout cyton_layout();

// With the Daisy module, a packet with an odd counter and the even one after it are one sample of 16 channels.
Header cyton_daisy_header();
class CytonDaisyDecoder : public Decoder, private Sink {
 public:
  void feed(ByteView bytes, Sink& out) override;
  void flush(Sink& out) override;

 private:
  void write(const Block& block) override;

  FrameDecoder packets_{cyton_layout()};
  std::vector<std::int32_t> sample_;
  std::int64_t odd_position_ = -2;
  std::optional<std::int64_t> origin_;
  Sink* out_ = nullptr;
};

// A frame is: --sync, header-bytes, --counter (or after the samples, with counter-at), the samples, trailer-bytes.
FrameLayout raw_layout(const Settings& settings);

}  // namespace emg::devices
