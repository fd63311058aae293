#pragma once

#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "devices/links/link.hpp"
#include "stream/header.hpp"

namespace emg::devices {

// The user's side of a running acquisition: messages, the status line and typed markers. It has its own thread, so
// that a stopped terminal cannot hold up the device.
class Console {
 public:
  struct Status {
    std::int64_t position = 0;
    double rate_hz = 1;
    double buffer_share = 0;
    std::int64_t lost_samples = 0;
    bool recording = false;
  };

  // Each line of `markers`, if it is open, is the label of an event.
  Console(std::function<void(std::string_view)> say, bool shows_status, File markers);
  ~Console();

  void say(std::string_view message);
  void report(const Status& status);
  std::vector<Event> take_markers();

 private:
  void read_markers(double wait_s);
  void print_messages();
  void draw_status();
  void wipe_status();

  std::function<void(std::string_view)> say_;
  bool shows_status_;
  bool status_drawn_ = false;
  File markers_file_;
  std::string marker_text_;
  int marker_count_ = 0;
  std::deque<std::pair<Clock::time_point, std::int64_t>> recent_positions_;
  std::mutex mutex_;
  std::vector<std::string> messages_;
  std::vector<Event> markers_;
  Status status_;
  std::jthread thread_;
};

}  // namespace emg::devices
