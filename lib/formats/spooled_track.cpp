#include "formats/spooled_track.hpp"

#include <cmath>
#include <map>

#include "stream/selection.hpp"

namespace emg::formats {
namespace {

constexpr double kMostFilledValues = 1e8;

bool fits_codes(const SpooledTrack& spool, std::size_t channel, double most_code) {
  const SpooledTrack::Range& range = spool.range(channel);
  const double least_code = spool.has_nan() ? -most_code : -most_code - 1;
  return range.whole && !spool.has_infinity() && range.least >= least_code && range.most <= most_code;
}

}  // namespace

SpooledTrack::SpooledTrack(Header header)
    : header_{std::move(header)}, spool_{header_}, ranges_(header_.channels.size()) {
  header_.live = false;
}

void SpooledTrack::write(const Block& block) {
  if (block.position > end_) gaps_.push_back({end_, block.position});
  spool_.write(block);
  end_ = block.end();
  block.visit([&]<typename T>(const T* values) {
    for (std::size_t n = 0; n < block.samples; ++n) {
      for (Range& range : ranges_) {
        const double value = *values++;
        if constexpr (std::is_floating_point_v<T>) {
          if (!std::isfinite(value)) {
            (std::isnan(value) ? has_nan_ : has_infinity_) = true;
            continue;
          }
          if (range.whole) range.whole = value == std::floor(value);
        }
        range.least = std::min(range.least, value);
        range.most = std::max(range.most, value);
      }
    }
  });
}

void SpooledTrack::write_events(std::span<const Event> events) {
  events_.insert(events_.end(), events.begin(), events.end());
}

void SpooledTrack::finish(std::int64_t end) {
  spool_.finish(end);
  if (end > end_) gaps_.push_back({std::exchange(end_, end), end});
  std::ranges::stable_sort(events_, {}, &Event::sample);
}

std::int64_t SpooledTrack::lost_samples() const {
  std::int64_t lost = 0;
  for (const Gap& gap : gaps_) lost += gap.end - gap.first;
  return lost;
}

std::span<double> SpooledTrack::stored(std::int64_t first, std::size_t count) const {
  const std::span<double> values = room_for(values_, count * width());
  const std::int64_t end = first + static_cast<std::int64_t>(count);
  if (!gaps_.empty() || first < 0 || end > end_) std::ranges::fill(values, kMissing);
  spool_.read(first, end, [&](const Block& block) {
    double* const out = values.data() + static_cast<std::size_t>(block.position - first) * width();
    block.visit([&](const auto* in) { std::copy_n(in, block.samples * width(), out); });
  });
  return values;
}

std::span<double> SpooledTrack::physical(std::int64_t first, std::size_t count) const {
  const std::span<double> values = stored(first, count);
  for (double* value = values.data(); value < values.data() + values.size();) {
    for (const Channel& channel : header_.channels) {
      *value = *value * channel.gain + channel.offset;
      ++value;
    }
  }
  return values;
}

void SpooledTrack::in_pieces(const std::function<void(std::int64_t, std::size_t)>& use) const {
  const auto most = static_cast<std::int64_t>(samples_per_block(width()));
  for (std::int64_t first = 0; first < end_; first += most)
    use(first, static_cast<std::size_t>(std::min(most, end_ - first)));
}

void SpooledTrack::replay(const std::function<void(const Block&)>& use) const { spool_.read(0, end_, use); }

void SpooledTrack::allow_filling(std::string_view filling, const Say& say) const {
  const std::int64_t lost = lost_samples();
  if (lost == 0) return;
  if (static_cast<double>(lost) * static_cast<double>(width()) > kMostFilledValues) {
    throw Error{
        "this format must fill the recording's gaps of {} samples, which is past the limit of 1e8 values; "
        "write .emgs, .h5 or .csv, or pick a stretch with --from and --to",
        lost};
  }
  say(fmt::format("this format has no gaps, so {} lost samples are padded with {}", lost, filling));
}

Quantiser::Quantiser(const SpooledTrack& spool, std::size_t channels, int bits, bool shared_step)
    : spool_{spool},
      bits_{bits},
      most_code_{std::ldexp(1.0, bits - 1) - 1},
      manifest_{spool.manifest()},
      kept_(channels, true),
      factors_(channels, 1),
      shifts_(channels, 0) {
  std::vector<Channel>& described = manifest_.header.channels;
  described.resize(channels);
  drop_unused_grids(manifest_.header);
  if (spool.has_nan()) manifest_.missing = -most_code_ - 1;

  std::map<std::string, double> peak_of_unit;
  const auto extremes = [&](std::size_t c) -> std::pair<double, double> {
    const SpooledTrack::Range& range = spool.range(c);
    if (range.empty()) return {0, 0};
    const Channel& channel = spool.header().channels[c];
    return std::minmax({range.least * channel.gain + channel.offset, range.most * channel.gain + channel.offset});
  };
  const auto peak_of = [&](std::size_t c) { return std::max(-extremes(c).first, extremes(c).second); };
  bool all_kept = true;  // of the bioelectric ones
  for (std::size_t c = 0; c < channels; ++c) {
    kept_[c] = fits_codes(spool, c, most_code_);
    if (!described[c].bioelectric()) continue;
    all_kept = all_kept && kept_[c];
    peak_of_unit[described[c].unit] = std::max(peak_of_unit[described[c].unit], peak_of(c));
  }
  for (std::size_t c = 0; c < channels; ++c) {
    const bool shared = shared_step && described[c].bioelectric();
    if (shared ? all_kept : kept_[c]) continue;
    const auto [least, most] = extremes(c);
    const double half = shared ? peak_of_unit[described[c].unit] : shared_step ? peak_of(c) : most / 2 - least / 2;
    rescale(c, half / most_code_ > 1e-300 ? half / most_code_ : 1, shared_step ? 0 : most / 2 + least / 2);
  }
}

bool Quantiser::fits(const SpooledTrack& spool, std::size_t channels, int bits) {
  for (std::size_t c = 0; c < channels; ++c) {
    if (!fits_codes(spool, c, std::ldexp(1.0, bits - 1) - 1)) return false;
  }
  return true;
}

void Quantiser::rescale(std::size_t channel, double gain, double offset) {
  const Channel& source = spool_.header().channels[channel];
  factors_[channel] = source.gain / gain;
  shifts_[channel] = (source.offset - offset) / gain;
  kept_[channel] = false;
  Channel& coded = manifest_.header.channels[channel];
  coded.gain = gain;
  coded.offset = offset;
  coded.extra.erase("stored_min");
  coded.extra.erase("stored_max");
}

void Quantiser::report(const Say& say) const {
  if (const auto first = std::ranges::find(kept_, false); first != kept_.end()) {
    const Channel& example = manifest_.header.channels[static_cast<std::size_t>(first - kept_.begin())];
    say(fmt::format("resolution is lost: {} of {} channels are rounded to {} bits ({} in steps of {:.3g})",
                    std::ranges::count(kept_, false), kept_.size(), bits_, title_of(example), example.gain));
  }
  if (spool_.has_nan()) say("this format has no missing values, so they are written as the lowest value");
  if (spool_.has_infinity()) say("infinite values are clipped");
}

std::span<const std::int32_t> Quantiser::codes(std::int64_t first, std::size_t count) {
  const double* stored = spool_.stored(first, count).data();
  const std::size_t width = factors_.size();
  const std::span<std::int32_t> codes = room_for(codes_, count * width);
  const double filling = manifest_.missing.value_or(0);
  const double least_code = manifest_.missing ? -most_code_ : -most_code_ - 1;
  constexpr double kRounder = 0x1.8p52;  // adding it leaves no bits for a fraction
  for (std::size_t n = 0; n < count; ++n, stored += spool_.width()) {
    for (std::size_t c = 0; c < width; ++c) {
      const double code = stored[c] * factors_[c] + shifts_[c];
      const double rounded = std::min(std::max(code, least_code), most_code_) + kRounder - kRounder;
      codes[n * width + c] = static_cast<std::int32_t>(std::isnan(code) ? filling : rounded);
    }
  }
  return codes;
}

void Quantiser::write(std::size_t bytes_per_value, const std::function<void(std::string_view)>& put) {
  std::vector<char> bytes;
  spool_.in_pieces([&](std::int64_t first, std::size_t count) {
    const std::span<const std::int32_t> values = codes(first, count);
    char* at = room_for(bytes, values.size() * bytes_per_value + sizeof(std::int32_t)).data();
    for (const std::int32_t value : values) {
      std::memcpy(at, &value, sizeof value);
      at += bytes_per_value;
    }
    put({bytes.data(), at});
  });
}

}  // namespace emg::formats
