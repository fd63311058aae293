#pragma once

#include <list>

#include "devices/live_file.hpp"
#include "devices/outlet.hpp"

namespace emg::devices {

enum class RecordOn {
  kAlways,
  kTrigger,  // while the trigger is high
  kPulse,    // from one rising edge to the next
  kSignal    // from one toggle() to the next
};

struct RecordOptions {
  std::string path{};
  RecordOn on = RecordOn::kAlways;
  std::string trigger_channel{};
  std::optional<double> trigger_level{};
};

// Records a stream, or takes of it: the first in FILE.emgs, the next in FILE-2.emgs, and so on. A take's positions
// begin at 0, and its start_s keeps the time of the whole stream.
class Recorder : public Sink {
 public:
  Recorder(RecordOptions options, std::function<void(std::string_view)> say);

  void begin(const Header& header, Outlet::Options buffering);
  void write(const Block& block) override;
  void write_events(std::span<const Event> events) override;
  void finish(std::int64_t end) override;
  void toggle() { is_recording() ? end_take(end_) : begin_take(end_); }
  void join();
  // Throws what went wrong with a file.
  void check();

  bool is_recording() const { return take_ != nullptr; }
  int takes() const { return takes_; }
  double share_used() const { return take_ == nullptr ? 0 : take_->share_used(); }
  std::int64_t dropped_samples() const;

 private:
  void find_trigger();
  bool is_high(double value) const;
  void begin_take(std::int64_t position);
  void end_take(std::int64_t position);
  void record(const Block& block);

  RecordOptions options_;
  std::function<void(std::string_view)> say_;
  std::unique_ptr<LiveFile> first_file_;
  Header header_;
  Outlet::Options buffering_;
  std::size_t trigger_ = 0;
  std::int64_t trigger_mask_ = -1;
  bool was_high_ = false;
  std::list<Outlet> outlets_;
  Outlet* take_ = nullptr;
  int takes_ = 0;
  std::int64_t take_position_ = 0;
  std::int64_t end_ = 0;
  std::int64_t dropped_earlier_ = 0;
};

}  // namespace emg::devices
