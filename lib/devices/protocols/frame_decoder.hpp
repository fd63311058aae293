#pragma once

#include "devices/protocols/decoder.hpp"
#include "devices/protocols/frame_layout.hpp"

namespace emg::devices {

// Decodes any FrameLayout. With a sync word it finds its way back after damage. Without one, only the counter can
// show that the frames are cut rightly: it is checked before the first sample is given, and again at each jump.
class FrameDecoder : public Decoder {
 public:
  static constexpr std::size_t kFramesCheckedAtStart = 32;
  static constexpr double kLeastSteadyShare = 0.6;

  // `lookalikes` are what the device may be sending instead. They serve only to name the right channel count.
  explicit FrameDecoder(FrameLayout layout, std::vector<FrameLayout> lookalikes = {});

  void feed(ByteView bytes, Sink& out) override;
  void flush(Sink& out) override;

 private:
  void decode(Sink& out, bool last);
  bool is_frame_at(ByteView bytes) const;
  std::optional<std::int64_t> frames_lost_before(ByteView bytes, bool last);
  void check_start() const;
  void emit(ByteView frames, Sink& out);

  FrameLayout layout_;
  std::vector<FrameLayout> lookalikes_;
  bool is_stored_form_;  // the frames are samples of the stream as they are
  Bytes pending_;
  std::vector<double> values_;  // room for any sample type
  std::int64_t position_ = 0;
  std::size_t skipped_bytes_ = 0;
  std::size_t all_skipped_bytes_ = 0;
  std::size_t all_decoded_bytes_ = 0;
  std::size_t jumps_running_ = 0;
  std::optional<std::int64_t> next_counter_;
};

}  // namespace emg::devices
