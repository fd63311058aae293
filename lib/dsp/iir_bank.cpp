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
using Doubles = hn::CappedTag<double, 8>;
using Vector = hn::Vec<Doubles>;
using State = IirBank::State;

constexpr std::size_t kTileSamples = 64;  // a tile of every strip stays in the first-level cache
constexpr std::size_t kTaps = 4;          // direct form I, whose feedback waits for only one multiply-add
constexpr double kNotYet = std::numeric_limits<double>::quiet_NaN();

// A strip of channels is two vectors wide, which keeps both multipliers busy.
HWY_INLINE std::size_t strip_lanes() { return 2 * hn::Lanes(Doubles{}); }

HWY_INLINE Vector widened(const double* from) { return hn::LoadU(Doubles{}, from); }
template <typename T>
HWY_INLINE Vector widened(const T* from) {
  return hn::PromoteTo(Doubles{}, hn::LoadU(hn::Rebind<T, Doubles>{}, from));
}
HWY_INLINE Vector widened(const std::int16_t* from) {
  const auto narrow = hn::LoadU(hn::Rebind<std::int16_t, Doubles>{}, from);
  return hn::PromoteTo(Doubles{}, hn::PromoteTo(hn::Rebind<std::int32_t, Doubles>{}, narrow));
}

// Rounds as the vector path does, so that it does not matter which path a sample takes.
HWY_INLINE double multiply_add(double a, double b, double c) {
  const Doubles d;
  return hn::GetLane(hn::MulAdd(hn::Set(d, a), hn::Set(d, b), hn::Set(d, c)));
}

// A section reads from, and writes to, either the caller's samples or the tile.
struct Tile {
  double* values;
  HWY_INLINE Vector load(std::ptrdiff_t n, std::size_t lane) const {
    return widened(values + n * static_cast<std::ptrdiff_t>(strip_lanes()) + lane);
  }
  HWY_INLINE void store(Vector y, std::ptrdiff_t n, std::size_t lane) const {
    hn::StoreU(y, Doubles{}, values + n * static_cast<std::ptrdiff_t>(strip_lanes()) + lane);
  }
};

template <typename T>
struct Stored {
  const T* values;
  std::ptrdiff_t stride;
  const double* first;
  HWY_INLINE Vector load(std::ptrdiff_t n, std::size_t lane) const {
    return hn::Sub(widened(values + n * stride + lane), widened(first + lane));
  }
};

struct Scaled {
  float* values;
  std::ptrdiff_t stride;
  const double* gains;
  const double* levels;
  HWY_INLINE void store(Vector y, std::ptrdiff_t n, std::size_t lane) const {
    const hn::Rebind<float, Doubles> floats;
    const Vector value = hn::MulAdd(y, widened(gains + lane), widened(levels + lane));
    hn::StoreU(hn::DemoteTo(floats, value), floats, values + n * stride + lane);
  }
};

template <typename From, typename To>
HWY_NOINLINE void run_section(const Biquad& biquad, double* delays, const From from, const To to,
                              std::ptrdiff_t samples) {
  const Doubles d;
  const std::size_t half = hn::Lanes(d);
  const Vector b0 = hn::Set(d, biquad.b0), b1 = hn::Set(d, biquad.b1), b2 = hn::Set(d, biquad.b2);
  const Vector a1 = hn::Set(d, -biquad.a1), a2 = hn::Set(d, -biquad.a2);
  const Tile taps{delays};
  Vector x1 = taps.load(0, 0), x2 = taps.load(1, 0), y1 = taps.load(2, 0), y2 = taps.load(3, 0);
  Vector u1 = taps.load(0, half), u2 = taps.load(1, half), v1 = taps.load(2, half), v2 = taps.load(3, half);
#pragma GCC unroll 2
  for (std::ptrdiff_t n = 0; n < samples; ++n) {
    const Vector x = from.load(n, 0), u = from.load(n, half);
    const Vector y = hn::MulAdd(a1, y1, hn::MulAdd(a2, y2, hn::MulAdd(b0, x, hn::MulAdd(b1, x1, hn::Mul(b2, x2)))));
    const Vector v = hn::MulAdd(a1, v1, hn::MulAdd(a2, v2, hn::MulAdd(b0, u, hn::MulAdd(b1, u1, hn::Mul(b2, u2)))));
    x2 = x1, x1 = x, y2 = y1, y1 = y;
    u2 = u1, u1 = u, v2 = v1, v1 = v;
    to.store(y, n, 0);
    to.store(v, n, half);
  }
  taps.store(x1, 0, 0), taps.store(x2, 1, 0), taps.store(y1, 2, 0), taps.store(y2, 3, 0);
  taps.store(u1, 0, half), taps.store(u2, 1, half), taps.store(v1, 2, half), taps.store(v2, 3, half);
}

template <typename From, typename To>
void run_cascade(const Cascade& cascade, double* delays, From from, Tile tile, To to, std::ptrdiff_t samples) {
  if (cascade.size() == 1) return run_section(cascade[0], delays, from, to, samples);
  const std::size_t step = kTaps * strip_lanes();
  const std::size_t last = cascade.size() - 1;
  run_section(cascade[0], delays, from, tile, samples);
  for (std::size_t s = 1; s < last; ++s) run_section(cascade[s], delays + s * step, tile, tile, samples);
  run_section(cascade[last], delays + last * step, tile, to, samples);
}

// One channel, a sample at a time: for its start, and around values that are not finite.
template <typename T>
void run_carefully(State& state, std::size_t channel, double* delays, Stored<T> from, Scaled to,
                   std::ptrdiff_t samples) {
  const std::size_t lanes = strip_lanes();
  const std::size_t lane = channel % lanes;
  for (std::ptrdiff_t n = 0; n < samples; ++n) {
    double x = from.values[n * from.stride + static_cast<std::ptrdiff_t>(lane)];
    float& out = to.values[n * to.stride + static_cast<std::ptrdiff_t>(lane)];
    if (!std::isfinite(x)) {
      state.first[channel] = kNotYet;
      out = std::numeric_limits<float>::quiet_NaN();
      continue;
    }
    if (std::isnan(state.first[channel])) {
      state.first[channel] = x;
      state.levels[channel] = state.dc_gain * (x * state.gains[channel] + state.offsets[channel]) + 0.0;
      for (std::size_t tap = 0; tap < kTaps * state.cascade.size(); ++tap) delays[tap * lanes + lane] = 0;
    }
    x -= state.first[channel];
    double* taps = delays + lane;
    for (const Biquad& s : state.cascade) {
      double &x1 = taps[0], &x2 = taps[lanes], &y1 = taps[2 * lanes], &y2 = taps[3 * lanes];
      const double forward = multiply_add(s.b0, x, multiply_add(s.b1, x1, s.b2 * x2));
      const double y = multiply_add(-s.a1, y1, multiply_add(-s.a2, y2, forward));
      x2 = x1, x1 = x, y2 = y1, y1 = y;
      x = y;
      taps += kTaps * lanes;
    }
    out = static_cast<float>(multiply_add(x, state.gains[channel], state.levels[channel]));
  }
}

// The last strip, where it has fewer channels than lanes.
template <typename T>
void run_narrow(const Cascade& cascade, double* delays, Stored<T> from, Tile tile, Scaled to, std::ptrdiff_t width,
                std::ptrdiff_t samples) {
  const auto lanes = static_cast<std::ptrdiff_t>(strip_lanes());
  std::fill_n(tile.values, samples * lanes, 0.0);
  for (std::ptrdiff_t lane = 0; lane < width; ++lane) {
    for (std::ptrdiff_t n = 0; n < samples; ++n) {
      tile.values[n * lanes + lane] = from.values[n * from.stride + lane] - from.first[lane];
    }
  }
  run_cascade(cascade, delays, tile, tile, tile, samples);
  for (std::ptrdiff_t lane = 0; lane < width; ++lane) {
    for (std::ptrdiff_t n = 0; n < samples; ++n) {
      to.values[n * to.stride + lane] =
          static_cast<float>(multiply_add(tile.values[n * lanes + lane], to.gains[lane], to.levels[lane]));
    }
  }
}

template <typename T>
void run_strips(State& state, const T* in, std::ptrdiff_t in_stride, float* out, std::ptrdiff_t out_stride,
                std::ptrdiff_t samples) {
  const std::size_t lanes = strip_lanes();
  const std::size_t taps = kTaps * state.cascade.size();
  HWY_ALIGN double tile[kTileSamples * 2 * hn::MaxLanes(Doubles{})];
  for (std::size_t c = 0; c < state.channels; c += lanes) {
    const std::size_t width = std::min(lanes, state.channels - c);
    double* delays = &state.delays[c * taps];
    const Stored<T> from{in + c, in_stride, &state.first[c]};
    const Scaled to{out + c, out_stride, &state.gains[c], &state.levels[c]};
    std::copy_n(delays, taps * lanes, state.saved.begin());
    if (width == lanes) {
      run_cascade(state.cascade, delays, from, Tile{tile}, to, samples);
    } else {
      run_narrow(state.cascade, delays, from, Tile{tile}, to, static_cast<std::ptrdiff_t>(width), samples);
    }
    // Whatever was not finite has stayed in the feedback, so the last output tells.
    for (std::size_t lane = 0; lane < width; ++lane) {
      if (std::isfinite(delays[(taps - 2) * lanes + lane])) continue;
      for (std::size_t tap = 0; tap < taps; ++tap) delays[tap * lanes + lane] = state.saved[tap * lanes + lane];
      run_carefully(state, c + lane, delays, from, to, samples);
    }
  }
}

template <typename T>
void run_tiles(State& state, const IirBank::Input& input, std::ptrdiff_t in_stride, float* out,
               std::ptrdiff_t out_stride, std::ptrdiff_t samples) {
  const T* const* in = std::get_if<const T*>(&input);
  constexpr auto kTile = static_cast<std::ptrdiff_t>(kTileSamples);
  for (std::ptrdiff_t n = 0; in != nullptr && n < samples; n += kTile) {
    run_strips(state, *in + n * in_stride, in_stride, out + n * out_stride, out_stride, std::min(kTile, samples - n));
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

HWY_EXPORT(run_bank);

IirBank::IirBank(Cascade cascade, std::size_t channels) {
  constexpr std::size_t kWidestStrip = 16;
  const std::size_t padded = (channels + kWidestStrip - 1) / kWidestStrip * kWidestStrip;
  const std::size_t taps = 4 * cascade.size();
  const double dc_gain = gain_at(cascade, 0, 1);
  state_.dc_gain = std::abs(dc_gain - std::round(dc_gain)) < 1e-3 ? std::round(dc_gain) : dc_gain;
  state_.cascade = std::move(cascade);
  state_.channels = channels;
  state_.gains.assign(padded, 1);
  state_.offsets.assign(padded, 0);
  state_.first.resize(padded);
  state_.levels.resize(padded);
  state_.delays.resize(padded * taps);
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
  HWY_DYNAMIC_DISPATCH(run_bank)(state_, in, in_stride, out, out_stride, static_cast<std::ptrdiff_t>(samples));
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
