#include "stream/scaler.hpp"

namespace emg {

Scaler::Scaler(const Header& header) {
  for (const Channel& channel : header.channels) {
    gains_.push_back(channel.gain);
    offsets_.push_back(channel.offset);
    identity_ = identity_ && channel.gain == 1 && channel.offset == 0;
  }
}

template <typename Value>
void Scaler::scale(const Block& block, std::size_t first, std::size_t count, Value* out) const {
  const double* __restrict gains = gains_.data() + first;
  const double* __restrict offsets = offsets_.data() + first;
  block.visit([&](const auto* stored) {
    if (identity_ && count == block.channels) {
      for (std::size_t i = 0; i < block.samples * count; ++i) out[i] = static_cast<Value>(stored[i]);
      return;
    }
    for (std::size_t n = 0; n < block.samples; ++n) {
      const auto* __restrict from = stored + n * block.channels + first;
      Value* __restrict to = out + n * block.channels + first;
      for (std::size_t c = 0; c < count; ++c) to[c] = static_cast<Value>(from[c] * gains[c] + offsets[c]);
    }
  });
}

std::span<const float> Scaler::floats(const Block& block) {
  const std::size_t size = block.samples * block.channels;
  if (identity_ && block.type == SampleType::kF32) return {static_cast<const float*>(block.data), size};
  const auto out = room_for(floats_, size);
  scale(block, 0, block.channels, out.data());
  return out;
}

std::span<const double> Scaler::doubles(const Block& block) {
  const auto out = room_for(doubles_, block.samples * block.channels);
  scale(block, 0, block.channels, out.data());
  return out;
}

void Scaler::fill(const Block& block, std::size_t first, std::size_t count, float* out) const {
  scale(block, first, count, out);
}

}  // namespace emg
