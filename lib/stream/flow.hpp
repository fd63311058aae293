#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "stream/block.hpp"
#include "stream/header.hpp"

namespace emg {

// A frame of a lower-case kind, which tools pass on unread.
struct OpaqueFrame {
  char kind = 0;
  std::int64_t position = 0;
  std::span<const std::byte> payload{};
};

// Takes a stream whose header it was given when it was made. Blocks are never empty, and never go back.
class Sink {
 public:
  virtual ~Sink() = default;
  virtual void write(const Block& block) = 0;
  virtual void write_events(std::span<const Event> /*events*/) {}
  virtual void pass(const OpaqueFrame& /*frame*/) {}
  // Called last, and only on success. `end` is one past the last sample, lost or not.
  virtual void finish(std::int64_t /*end*/) {}
};

// Gives a stream piece by piece. It should give an event no later than the sample that it marks.
class Source {
 public:
  virtual ~Source() = default;
  virtual const Header& header() const = 0;
  // Hands the next piece to `sink`. At the end it calls `sink.finish` and returns false.
  virtual bool step(Sink& sink) = 0;
  // The share that has been given, from 0 to 1, where that is known.
  virtual std::optional<double> progress() const { return std::nullopt; }
  // A descriptor that poll() reports readable when a step has something to read, or -1 if a step never waits.
  virtual int descriptor() const { return -1; }
};

// A step between two streams. It validates in its constructor, and passes on what it does not override.
class Stage : public Sink {
 public:
  const Header& header() const { return header_; }  // of its output
  void connect(Sink& next) { next_ = &next; }
  void write_events(std::span<const Event> events) override { next_->write_events(events); }
  void pass(const OpaqueFrame& frame) override { next_->pass(frame); }
  void finish(std::int64_t end) override { next_->finish(end); }
  // True once no further input can change the output, so that a live source may be left.
  virtual bool satisfied() const { return false; }

 protected:
  explicit Stage(Header output) : header_{std::move(output)} {}
  Sink& next() const { return *next_; }

  Header header_;

 private:
  Sink* next_ = nullptr;
};

// The source's stream after a stage.
std::unique_ptr<Source> through(std::unique_ptr<Source> source, std::unique_ptr<Stage> stage);

// Moves a whole stream, and finishes the sink.
void pump(Source& source, Sink& sink);
void pump(Source& source, Stage& stage, Sink& sink);

// Reads a whole stream for its blocks alone. Returns its end.
std::int64_t read_blocks(Source& source, const std::function<void(const Block&)>& use);

}  // namespace emg
