#pragma once

#include <vector>

#include "stream/flow.hpp"
#include "stream/scaler.hpp"

namespace emg {

// A whole stream in memory as f32 physical values, for the few methods that need all of it. Gaps take no room.
class Recording : public Sink {
 public:
  // A run of samples without a gap, channels interleaved.
  struct Segment {
    std::int64_t position = 0;
    std::vector<float> values{};
  };

  explicit Recording(const Header& header) : header_{processed(header)}, scaler_{header} {}
  explicit Recording(Source& source) : Recording{source.header()} { pump(source, *this); }

  void write(const Block& block) override;
  void write_events(std::span<const Event> events) override;
  void finish(std::int64_t end) override { end_ = end; }

  const Header& header() const { return header_; }
  const std::vector<Segment>& segments() const { return segments_; }
  const std::vector<Event>& events() const { return events_; }
  std::int64_t end() const { return end_; }
  Block block_of(const Segment& segment) const;
  // One channel in [from, to), with NaN for lost samples.
  std::vector<float> channel(std::size_t index, std::int64_t from, std::int64_t to) const;
  // Gives the stream again, and finishes the sink.
  void replay(Sink& sink) const;

 private:
  Header header_;
  Scaler scaler_;
  std::vector<Segment> segments_;
  std::vector<Event> events_;
  std::int64_t end_ = 0;
};

}  // namespace emg
