#pragma once

#include <array>

#include "devices/protocols/frame_layout.hpp"
#include "devices/settings.hpp"

namespace emg::devices {

// The Quattrocento's 40-byte command. Its members are the codes on the wire.
struct QuattrocentoCommand {
  static constexpr std::size_t kBytes = 40;
  static constexpr std::size_t kInputs = 12;  // IN1 to IN8, then MULTIPLE IN1 to 4

  struct Input {
    int muscle = 0, sensor = 0, adapter = 0, side = 0;
    int highpass = 1, lowpass = 1, detection = 0;
  };

  bool decimate = false;
  bool trigger_output = false;
  bool stream = true;
  int rate = 1;
  int width = 0;  // 120, 216, 312 or 408 channels
  int output_gain = 0, output_source = 0, output_channel = 0;
  std::array<Input, kInputs> inputs{};

  Bytes bytes() const;
  static std::optional<QuattrocentoCommand> parse(ByteView bytes);  // empty if it is damaged
  static Bytes stop_bytes();
  FrameLayout layout() const;
};

struct QuattrocentoSetup {
  QuattrocentoCommand command;
  FrameLayout layout;
};

QuattrocentoSetup quattrocento_setup(const Settings& settings);

// The frames that OT BioLab Light relays, from a Quattrocento or an EMG-USB2+, as --channel-count tells.
FrameLayout biolab_light_layout(const Settings& settings);

std::vector<FrameLayout> all_quattrocento_layouts();

constexpr std::string_view kLightBanner = "OTBioLab";
constexpr std::string_view kLightStart = "startTX";
constexpr std::string_view kLightStop = "stopTX";

}  // namespace emg::devices
