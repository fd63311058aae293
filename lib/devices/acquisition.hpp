#pragma once

#include <atomic>

#include "devices/console.hpp"
#include "devices/device_source.hpp"
#include "devices/recorder.hpp"

namespace emg::devices {

// What signal handlers and the acquisition tell each other.
struct AcquisitionSignals {
  std::atomic<int> stop = 0;  // the signal's number
  std::atomic<int> toggles = 0;
  std::atomic<int> markers = 0;
  std::atomic<bool> recording_is_safe = false;  // the device is stopped and the recording closed
};

struct AcquisitionOutputs {
  Recorder* recorder = nullptr;
  std::function<std::unique_ptr<Sink>()> open_output{};  // empty if there is only the recording
  bool output_is_file = false;
  double buffer_s = 10;
  int stream_descriptor = -1;  // where the output goes, if it is the stream as it is
};

// Reads the device to its end on this thread, and hands its stream to outputs that have threads of their own.
// If the device fails, files are finished with what came, and a pipe is left cut so that its reader fails too.
// Returns the number of samples that are missing from the recording, or without one from the output.
std::int64_t acquire(DeviceSource& source, const Header& header, const AcquisitionOutputs& outputs, Console& console,
                     AcquisitionSignals& signals);

}  // namespace emg::devices
