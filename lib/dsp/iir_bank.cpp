#include "dsp/iir_bank.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dsp/simd.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/iir_bank.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace emg::dsp {
namespace HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using State = IirBank::State;

constexpr std::size_t kTileSamples = 64;  // a tile of every strip stays in the first-level cache
constexpr std::size_t kTaps = 4;          // direct form I, whose feedback waits for only one multiply-add
constexpr double kNotYet = std::numeric_limits<double>::quiet_NaN();

// A strip of channels is two vectors wide, which keeps both multipliers busy. D is the type of those vectors.
template <typename D, typename T>
HWY_INLINE hn::Vec<D> widened(D d, const T* from) {
  const auto stored = hn::LoadU(hn::Rebind<T, D>{}, from);
  if constexpr (std::is_same_v<T, double>) {
    return stored;
  } else if constexpr (std::is_same_v<T, std::int16_t>) {
    return hn::PromoteTo(d, hn::PromoteTo(hn::Rebind<std::int32_t, D>{}, stored));
  } else {
    return hn::PromoteTo(d, stored);
  }
}

// Rounds as the vector path does, so that it does not matter which path a sample takes.
HWY_INLINE double multiply_add(double a, double b, double c) {
  return HWY_NATIVE_FMA ? __builtin_fma(a, b, c) : a * b + c;
}

// A section reads from, and writes to, either the caller's samples or the tile.
struct Tile {
  double* values;
  template <typename D>
  HWY_INLINE hn::Vec<D> load(D d, std::ptrdiff_t n, std::size_t lane) const {
    return widened(d, values + n * static_cast<std::ptrdiff_t>(2 * hn::Lanes(d)) + lane);
  }
  template <typename D>
  HWY_INLINE void store(D d, hn::Vec<D> y, std::ptrdiff_t n, std::size_t lane) const {
    hn::StoreU(y, d, values + n * static_cast<std::ptrdiff_t>(2 * hn::Lanes(d)) + lane);
  }
};

template <typename T>
struct Stored {
  const T* values;
  std::ptrdiff_t stride;
  const double* first;
  template <typename D>
  HWY_INLINE hn::Vec<D> load(D d, std::ptrdiff_t n, std::size_t lane) const {
    return hn::Sub(widened(d, values + n * stride + lane), widened(d, first + lane));
  }
};

struct Scaled {
  float* values;
  std::ptrdiff_t stride;
  const double* gains;
  const double* levels;
  template <typename D>
  HWY_INLINE void store(D d, hn::Vec<D> y, std::ptrdiff_t n, std::size_t lane) const {
    const hn::Rebind<float, D> floats;
    const auto value = hn::MulAdd(y, widened(d, gains + lane), widened(d, levels + lane));
    hn::StoreU(hn::DemoteTo(floats, value), floats, values + n * stride + lane);
  }
};

template <typename D, typename From, typename To>
HWY_NOINLINE void run_section(D d, const Biquad& biquad, double* delays, const From from, const To to,
                              std::ptrdiff_t samples) {
  const std::size_t half = hn::Lanes(d);
  const auto b0 = hn::Set(d, biquad.b0), b1 = hn::Set(d, biquad.b1), b2 = hn::Set(d, biquad.b2);
  const auto a1 = hn::Set(d, -biquad.a1), a2 = hn::Set(d, -biquad.a2);
  const Tile taps{delays};
  auto x1 = taps.load(d, 0, 0), x2 = taps.load(d, 1, 0), y1 = taps.load(d, 2, 0), y2 = taps.load(d, 3, 0);
  auto u1 = taps.load(d, 0, half), u2 = taps.load(d, 1, half), v1 = taps.load(d, 2, half), v2 = taps.load(d, 3, half);
#pragma GCC unroll 2
  for (std::ptrdiff_t n = 0; n < samples; ++n) {
    const auto x = from.load(d, n, 0), u = from.load(d, n, half);
    const auto y = hn::MulAdd(a1, y1, hn::MulAdd(a2, y2, hn::MulAdd(b0, x, hn::MulAdd(b1, x1, hn::Mul(b2, x2)))));
    const auto v = hn::MulAdd(a1, v1, hn::MulAdd(a2, v2, hn::MulAdd(b0, u, hn::MulAdd(b1, u1, hn::Mul(b2, u2)))));
    x2 = x1, x1 = x, y2 = y1, y1 = y;
    u2 = u1, u1 = u, v2 = v1, v1 = v;
    to.store(d, y, n, 0);
    to.store(d, v, n, half);
  }
  taps.store(d, x1, 0, 0), taps.store(d, x2, 1, 0), taps.store(d, y1, 2, 0), taps.store(d, y2, 3, 0);
  taps.store(d, u1, 0, half), taps.store(d, u2, 1, half), taps.store(d, v1, 2, half), taps.store(d, v2, 3, half);
}

template <typename D, typename T>
void run_cascade(D d, const Cascade& cascade, double* delays, Stored<T> from, Scaled to, std::ptrdiff_t samples) {
  if (cascade.size() == 1) return run_section(d, cascade[0], delays, from, to, samples);
  HWY_ALIGN double values[kTileSamples * 2 * hn::MaxLanes(D{})];
  const Tile tile{values};
  const std::size_t step = kTaps * 2 * hn::Lanes(d);
  const std::size_t last = cascade.size() - 1;
  run_section(d, cascade[0], delays, from, tile, samples);
  for (std::size_t s = 1; s < last; ++s) run_section(d, cascade[s], delays + s * step, tile, tile, samples);
  run_section(d, cascade[last], delays + last * step, tile, to, samples);
}

// One channel, a sample at a time: for its start, around values that are not finite, and where it is left over.
// Its delays lie `lanes` apart.
template <typename T>
void run_carefully(State& state, std::size_t channel, double* delays, std::size_t lanes, Stored<T> from, Scaled to,
                   std::ptrdiff_t samples) {
  const double gain = state.gains[channel];
  double first = state.first[channel], level = state.levels[channel];
  for (std::ptrdiff_t n = 0; n < samples; ++n) {
    double x = from.values[n * from.stride + static_cast<std::ptrdiff_t>(channel)];
    float& out = to.values[n * to.stride + static_cast<std::ptrdiff_t>(channel)];
    if (!std::isfinite(x)) {
      first = kNotYet;
      out = std::numeric_limits<float>::quiet_NaN();
      continue;
    }
    if (std::isnan(first)) {
      first = x;
      level = state.dc_gain * (x * gain + state.offsets[channel]) + 0.0;
      for (std::size_t tap = 0; tap < kTaps * state.cascade.size(); ++tap) delays[tap * lanes] = 0;
    }
    x -= first;
    double* taps = delays;
    for (const Biquad& s : state.cascade) {
      const double x1 = taps[0], x2 = taps[lanes], y1 = taps[2 * lanes], y2 = taps[3 * lanes];
      const double y =
          multiply_add(-s.a1, y1, multiply_add(-s.a2, y2, multiply_add(s.b0, x, multiply_add(s.b1, x1, s.b2 * x2))));
      taps[0] = x, taps[lanes] = x1, taps[2 * lanes] = y, taps[3 * lanes] = y1;
      x = y;
      taps += kTaps * lanes;
    }
    out = static_cast<float>(multiply_add(x, gain, level));
  }
  state.first[channel] = first, state.levels[channel] = level;
}

// The channels from `c` on: in strips as wide as they fill, and then in narrower ones.
template <std::size_t kLanes, typename T>
void run_strips(State& state, std::size_t c, Stored<T> in, Scaled out, std::ptrdiff_t samples) {
  const hn::CappedTag<double, kLanes> d;
  const std::size_t lanes = 2 * hn::Lanes(d);
  const std::size_t taps = kTaps * state.cascade.size();
  for (; c + lanes <= state.channels; c += lanes) {
    double* delays = &state.delays[c * taps];
    std::copy_n(delays, taps * lanes, state.saved.begin());
    run_cascade(d, state.cascade, delays, Stored<T>{in.values + c, in.stride, in.first + c},
                {out.values + c, out.stride, out.gains + c, out.levels + c}, samples);
    // Whatever was not finite has stayed in the feedback, so the last output tells.
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (std::isfinite(delays[(taps - 2) * lanes + lane])) continue;
      for (std::size_t tap = 0; tap < taps; ++tap) delays[tap * lanes + lane] = state.saved[tap * lanes + lane];
      run_carefully(state, c + lane, delays + lane, lanes, in, out, samples);
    }
  }
  if constexpr (kLanes > 1) {
    run_strips<kLanes / 2>(state, c, in, out, samples);
  } else if (c < state.channels) {
    run_carefully(state, c, &state.delays[c * taps], 1, in, out, samples);
  }
}

template <typename T>
void run_tiles(State& state, const IirBank::Input& input, std::ptrdiff_t in_stride, float* out,
               std::ptrdiff_t out_stride, std::ptrdiff_t samples) {
  const T* const* in = std::get_if<const T*>(&input);
  constexpr auto kTile = static_cast<std::ptrdiff_t>(kTileSamples);
  for (std::ptrdiff_t n = 0; in != nullptr && n < samples; n += kTile) {
    run_strips<8>(state, 0, Stored<T>{*in + n * in_stride, in_stride, state.first.data()},
                  {out + n * out_stride, out_stride, state.gains.data(), state.levels.data()},
                  std::min(kTile, samples - n));
  }
}

}  // namespace

void run_bank(State& state, const IirBank::Input& in, std::ptrdiff_t in_stride, float* out, std::ptrdiff_t out_stride,
              std::ptrdiff_t samples) {
  run_tiles<std::int16_t>(state, in, in_stride, out, out_stride, samples);
  run_tiles<std::int32_t>(state, in, in_stride, out, out_stride, samples);
  run_tiles<float>(state, in, in_stride, out, out_stride, samples);
  run_tiles<double>(state, in, in_stride, out, out_stride, samples);
}

}  // namespace HWY_NAMESPACE
}  // namespace emg::dsp
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace emg::dsp {

IirBank::IirBank(Cascade cascade, std::size_t channels) {
  constexpr std::size_t kWidestStrip = 16;

  const std::size_t taps = 4 * cascade.size();
  const double dc_gain = gain_at(cascade, 0, 1);
  state_.dc_gain = std::abs(dc_gain - std::round(dc_gain)) < 1e-3 ? std::round(dc_gain) : dc_gain;
  state_.cascade = std::move(cascade);
  state_.channels = channels;
  state_.gains.assign(channels, 1);
  state_.offsets.assign(channels, 0);
  state_.first.resize(channels);
  state_.levels.resize(channels);
  state_.delays.resize(channels * taps);
  state_.saved.resize(kWidestStrip * taps);
  reset();
}

void IirBank::set_scale(std::size_t channel, double gain, double offset) {
  state_.gains[channel] = gain;
  state_.offsets[channel] = offset;
}

void IirBank::reset() { std::ranges::fill(state_.first, std::numeric_limits<double>::quiet_NaN()); }

void IirBank::run(Input in, std::ptrdiff_t in_stride, float* out, std::ptrdiff_t out_stride, std::size_t samples) {
  const FlushDenormals flush;
  EMG_WIDEST(run_bank)(state_, in, in_stride, out, out_stride, static_cast<std::ptrdiff_t>(samples));
}

std::vector<float> filtered(const Cascade& cascade, std::span<const float> signal, bool zero_phase) {
  std::vector<float> forward(signal.size());
  IirBank bank{cascade, 1};
  bank.run(signal.data(), 1, forward.data(), 1, signal.size());
  if (!zero_phase || signal.empty()) return forward;
  std::vector<float> backward(signal.size());
  bank.reset();
  bank.run(&forward.back(), -1, &backward.back(), -1, signal.size());
  return backward;
}

}  // namespace emg::dsp
#endif
