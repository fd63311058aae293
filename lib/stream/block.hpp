#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <span>
#include <type_traits>

#include "stream/header.hpp"

namespace emg {

constexpr float kMissing = std::numeric_limits<float>::quiet_NaN();

template <typename T>
constexpr SampleType kSampleTypeOf = std::is_same_v<T, std::int16_t>   ? SampleType::kI16
                                     : std::is_same_v<T, std::int32_t> ? SampleType::kI32
                                     : std::is_same_v<T, float>        ? SampleType::kF32
                                                                       : SampleType::kF64;

// A view of consecutive stored samples, channels interleaved. It is valid only during the call that passes it.
struct Block {
  std::int64_t position = 0;  // of the first sample; a jump forward from the last block's end is a gap
  std::size_t samples = 0;
  std::size_t channels = 0;
  SampleType type = SampleType::kF32;
  const void* data = nullptr;

  Block() = default;
  Block(std::int64_t first, std::size_t sample_count, std::size_t channel_count, SampleType stored, const void* values)
      : position{first}, samples{sample_count}, channels{channel_count}, type{stored}, data{values} {}
  template <typename T>
  requires std::is_arithmetic_v<T> Block(std::int64_t first, std::size_t sample_count, std::size_t channel_count,
                                         const T* values)
      : Block{first, sample_count, channel_count, kSampleTypeOf<T>, values} {
    static_assert(std::is_signed_v<T> && sizeof(T) >= 2 && !std::is_same_v<T, std::int64_t>);
  }

  std::int64_t end() const { return position + static_cast<std::int64_t>(samples); }
  std::span<const std::byte> bytes() const {
    return {static_cast<const std::byte*>(data), samples * channels * size_of(type)};
  }
  // Up to `count` samples, from the block's sample `first`.
  Block slice(std::size_t first, std::size_t count) const {
    return {position + static_cast<std::int64_t>(first), std::min(count, samples - first), channels, type,
            bytes().data() + first * channels * size_of(type)};
  }
  // The part that lies in [from, to); it may be empty.
  Block within(std::int64_t from, std::int64_t to) const {
    const std::int64_t first = std::clamp(from, position, end());
    return slice(static_cast<std::size_t>(first - position),
                 static_cast<std::size_t>(std::clamp(to, first, end()) - first));
  }
  // Calls `use` with a pointer of the stored type.
  template <typename Use>
  void visit(Use&& use) const {
    switch (type) {
      case SampleType::kI16:
        return use(static_cast<const std::int16_t*>(data));
      case SampleType::kI32:
        return use(static_cast<const std::int32_t*>(data));
      case SampleType::kF32:
        return use(static_cast<const float*>(data));
      case SampleType::kF64:
        return use(static_cast<const double*>(data));
    }
  }
};

// How many samples a producer should put in a block: enough to be cheap, few enough to stay in the cache.
inline std::size_t samples_per_block(std::size_t channels) {
  constexpr std::size_t kValuesPerBlock = 32768;
  return std::max<std::size_t>(1, kValuesPerBlock / std::max<std::size_t>(1, channels));
}

// Follows the blocks of a stream and notices lost samples.
class GapTracker {
 public:
  // The samples lost just before this block.
  std::int64_t advance(const Block& block) {
    const std::int64_t lost = block.position - end_;
    end_ = block.end();
    return lost;
  }
  std::int64_t end() const { return end_; }

 private:
  std::int64_t end_ = 0;
};

}  // namespace emg
