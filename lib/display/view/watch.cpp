#include "display/view/watch.hpp"

#include <poll.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <future>

namespace emg::display {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

void move_stream(Source& source, Tap& tap, const std::atomic<bool>& stop) {
  while (!stop) {
    pollfd input{source.descriptor(), POLLIN, 0};
    if (input.fd >= 0 && ::poll(&input, 1, 100) <= 0) continue;
    if (!source.step(tap)) return;
  }
  tap.finish_early();
}

// Signals go to the thread that draws, so that no picture follows the restoring of the terminal.
std::future<void> without_signals(std::function<void()> work) {
  sigset_t blocked, before;
  sigfillset(&blocked);
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) sigdelset(&blocked, fault);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  auto result = std::async(std::launch::async, std::move(work));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return result;
}

void run_screen(Terminal& terminal, Viewer& viewer, std::future<void>& stream, const WatchSettings& settings) {
  const auto period = std::chrono::duration_cast<Clock::duration>(Seconds{1 / settings.pictures_per_s});
  Clock::time_point due = Clock::now(), last = due;
  auto drawn = viewer.moment();
  bool changed = true;
  while (!viewer.wants_to_quit() && !terminal.hung_up()) {
    const bool ended = stream.valid() && stream.wait_for(Seconds{0}) == std::future_status::ready;
    if (ended) stream.get();
    const Clock::time_point now = Clock::now();
    viewer.pass_time(Seconds{now - std::exchange(last, now)}.count());
    if (now >= due || ended) {
      due = std::max(due + period, now);
      changed = changed || viewer.moment() != drawn;
    }
    if (terminal.ready() && (changed || terminal.stale())) {
      drawn = viewer.moment();
      Canvas canvas = terminal.canvas();
      viewer.draw(canvas);
      changed = !terminal.show(canvas);
    }
    if (ended && !settings.stays_at_end) return;
    terminal.wait(Seconds{due - Clock::now()}.count());
    for (const Key key : terminal.keys()) {
      constexpr Key kControlL = 12;
      if (key == kControlL) terminal.redraw();
      viewer.press(key);
      changed = true;
    }
  }
}

}  // namespace

void Tap::write(const Block& block) {
  if (output_ != nullptr) output_->write(block);
  history_.write(block);
  end_ = block.end();
}

void Tap::write_events(std::span<const Event> events) {
  if (output_ != nullptr) output_->write_events(events);
  history_.write_events(events);
}

void Tap::pass(const OpaqueFrame& frame) {
  if (output_ != nullptr) output_->pass(frame);
}

void Tap::finish(std::int64_t end) {
  if (output_ != nullptr) output_->finish(end);
  history_.finish(end);
}

void watch(Source& source, Tap& tap, Viewer& viewer, const WatchSettings& settings) {
  const bool may_stop = source.header().live || !tap.has_output();
  std::atomic<bool> stop{false};
  std::future<void> stream;
  try {
    Terminal terminal{settings.abilities, settings.message_rows};
    stream = without_signals([&] { move_stream(source, tap, stop); });
    run_screen(terminal, viewer, stream, settings);
  } catch (...) {
    stop = may_stop;
    throw;
  }
  stop = may_stop;
  if (stream.valid()) stream.get();
}

}  // namespace emg::display
