#pragma once

#include "display/terminal.hpp"
#include "display/view/viewer.hpp"

namespace emg::display {

// Writes a stream to the output, if there is one, and to the history.
class Tap : public Sink {
 public:
  Tap(History& history, Sink* output) : history_{history}, output_{output} {}

  void write(const Block& block) override;
  void write_events(std::span<const Event> events) override;
  void pass(const OpaqueFrame& frame) override;
  void finish(std::int64_t end) override;

  bool has_output() const { return output_ != nullptr; }
  void finish_early() { finish(end_); }

 private:
  History& history_;
  Sink* output_;
  std::int64_t end_ = 0;
};

struct WatchSettings {
  Abilities abilities;
  double pictures_per_s;
  int message_rows;
  bool stays_at_end;
};

// Moves the stream in a thread of its own, which never waits for a picture, and runs the screen until the user quits
// or the stream ends. Quitting ends a live output properly; a recording is still passed on whole.
void watch(Source& source, Tap& tap, Viewer& viewer, const WatchSettings& settings);

}  // namespace emg::display
