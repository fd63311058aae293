#pragma once

#include <atomic>
#include <optional>
#include <thread>

#include "stream/writer.hpp"

namespace emg::devices {

// A recording that grows in place, is synced each second, and never replaces a file.
class LiveFile : public Sink {
 public:
  // Makes the file at once, so that a bad path is found before the device starts. It goes again if never begun.
  explicit LiveFile(const std::string& path);
  ~LiveFile() override;

  void begin(Header header);
  void write(const Block& block) override;
  void write_events(std::span<const Event> events) override { writer_->write_events(events); }
  void finish(std::int64_t end) override;

 private:
  void sync();
  void check_synced() const;

  File file_;
  std::optional<StreamWriter> writer_;
  std::atomic<int> sync_errno_ = 0;
  std::jthread syncer_;  // its own thread, because a sync can take longer than a second
};

}  // namespace emg::devices
