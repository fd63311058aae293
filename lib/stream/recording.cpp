#include "stream/recording.hpp"

namespace emg {

void Recording::write(const Block& block) {
  if (segments_.empty() || block.position != end_) segments_.push_back({.position = block.position});
  const auto values = scaler_.floats(block);
  segments_.back().values.insert(segments_.back().values.end(), values.begin(), values.end());
  end_ = block.end();
}

void Recording::write_events(std::span<const Event> events) {
  events_.insert(events_.end(), events.begin(), events.end());
}

Block Recording::block_of(const Segment& segment) const {
  const std::size_t channels = header_.channels.size();
  return {segment.position, segment.values.size() / channels, channels, segment.values.data()};
}

std::vector<float> Recording::channel(std::size_t index, std::int64_t from, std::int64_t to) const {
  std::vector<float> values(static_cast<std::size_t>(to - from), kMissing);
  for (const Segment& segment : segments_) {
    const Block part = block_of(segment).within(from, to);
    const auto* stored = static_cast<const float*>(part.data);
    for (std::size_t n = 0; n < part.samples; ++n) {
      values[static_cast<std::size_t>(part.position - from) + n] = stored[n * part.channels + index];
    }
  }
  return values;
}

void Recording::replay(Sink& sink) const {
  if (!events_.empty()) sink.write_events(events_);
  const std::size_t most = samples_per_block(header_.channels.size());
  for (const Segment& segment : segments_) {
    const Block block = block_of(segment);
    for (std::size_t first = 0; first < block.samples; first += most) sink.write(block.slice(first, most));
  }
  sink.finish(end_);
}

}  // namespace emg
