#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "stream/flow.hpp"

namespace emg::devices {

// A bounded buffer, and a thread that empties it into a sink. Whoever writes to it is never held up by that sink:
// what does not fit is dropped and counted, and so becomes a gap.
class Outlet : public Sink {
 public:
  static constexpr double kFileBatchS = 0.1;

  struct Options {
    std::size_t capacity_bytes = 0;
    double batch_s = 0;       // how long samples may gather, for fewer and larger writes
    bool never_drop = false;  // wait for room instead, for a source that can wait
    // Whether the sink can take this many bytes without waiting. If so, the writer spares the thread a wake-up.
    std::function<bool(std::size_t)> has_room{};
  };

  // `open` runs on the new thread, since writing a header can block too.
  Outlet(std::function<std::unique_ptr<Sink>()> open, Options options);
  ~Outlet() override;

  void write(const Block& block) override;
  void write_events(std::span<const Event> events) override;
  void finish(std::int64_t end) override;  // returns at once
  // Waits until all is written. Without finish() the sink is left unfinished.
  void join();

  bool is_done() const { return done_; }
  std::exception_ptr failure() const { return done_ ? failure_ : nullptr; }
  double share_used() const { return static_cast<double>(bytes_) / static_cast<double>(options_.capacity_bytes); }
  std::int64_t dropped_samples() const { return dropped_samples_; }

 private:
  struct Piece {
    Block block{};
    std::vector<std::byte> bytes{};
    std::vector<Event> events{};

    std::size_t weight() const { return sizeof(Piece) + bytes.size() + events.size() * sizeof(Event); }
  };

  bool write_directly(const Block& block);
  void deliver(Sink& sink);

  Options options_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Piece> pieces_;
  std::vector<std::vector<std::byte>> spare_buffers_;  // fresh memory would cost a page fault for every 4 KiB
  Sink* idle_sink_ = nullptr;                          // while the thread waits
  std::exception_ptr direct_failure_;
  std::optional<std::int64_t> end_;
  bool closed_ = false;
  std::atomic<std::size_t> bytes_ = 0;
  std::atomic<std::int64_t> dropped_samples_ = 0;
  std::exception_ptr failure_;
  std::atomic<bool> done_ = false;
  std::thread thread_;
};

// Outlet::Options::has_room for a stream that goes to this descriptor. Only a pipe ever has room.
std::function<bool(std::size_t)> room_in_pipe(int descriptor);

}  // namespace emg::devices
