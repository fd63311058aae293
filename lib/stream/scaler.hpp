#pragma once

#include <span>
#include <vector>

#include "stream/block.hpp"

namespace emg {

// Turns stored samples into physical values, channels interleaved. A result is valid until the next call.
class Scaler {
 public:
  explicit Scaler(const Header& header);

  std::span<const float> floats(const Block& block);
  std::span<const double> doubles(const Block& block);
  // Writes `count` channels from `first` to their own places in `out`, which is as wide as the block.
  void fill(const Block& block, std::size_t first, std::size_t count, float* out) const;

 private:
  template <typename Value>
  void scale(const Block& block, std::size_t first, std::size_t count, Value* out) const;

  std::vector<double> gains_;
  std::vector<double> offsets_;
  bool identity_ = true;
  std::vector<float> floats_;
  std::vector<double> doubles_;
};

// Makes a buffer hold at least `size` items and returns them. It allocates only when the buffer must grow.
template <typename T>
std::span<T> room_for(std::vector<T>& buffer, std::size_t size) {
  if (buffer.size() < size) buffer.resize(size);
  return {buffer.data(), size};
}

}  // namespace emg
