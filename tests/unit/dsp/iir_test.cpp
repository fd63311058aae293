#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "dsp/iir_bank.hpp"

namespace emg::dsp {
namespace {

TEST_CASE("a Butterworth filter of any order is 3 dB down at its corners") {
  const auto half_power = doctest::Approx(1 / std::numbers::sqrt2);
  for (int order = 1; order <= kMaxOrder; ++order) {
    CHECK(gain_at(lowpass(100, 2048, order), 100, 2048) == half_power);
    CHECK(gain_at(highpass(5, 2048, order), 5, 2048) == half_power);
    CHECK(gain_at(bandpass(20, 500, 2048, order), 500, 2048) == half_power);
    CHECK(gain_at(bandstop(45, 55, 2048, order), 45, 2048) == half_power);
  }
}

TEST_CASE("a channel comes out the same in a strip of any width") {
  constexpr std::size_t kChannels = 31, kSamples = 500;
  const Cascade cascade = bandpass(20, 500, 2048, 3);
  std::vector<float> signal, in, out(kChannels * kSamples);
  for (std::size_t n = 0; n < kSamples; ++n)
    in.insert(in.end(), kChannels, signal.emplace_back(std::sin(static_cast<float>(n * n))));
  IirBank{cascade, kChannels}.run(in.data(), kChannels, out.data(), kChannels, kSamples);
  const std::vector<float> alone = filtered(cascade, signal);
  std::size_t wrong = 0;
  for (std::size_t i = 0; i < out.size(); ++i) wrong += out[i] == alone[i / kChannels] ? 0 : 1;
  CHECK(wrong == 0);
}

}  // namespace
}  // namespace emg::dsp
