#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formats/track.hpp"

namespace emg::formats {

// What a foreign format has no place for. Our writers keep it as JSON where other programs do not look, so that a
// round trip loses nothing.
struct Manifest {
  Header header{};  // its gains and offsets are those of the values in the file
  std::int64_t samples = 0;
  std::vector<Event> events{};
  std::vector<Gap> gaps{};
  std::optional<double> missing{};  // the stored value that stands for NaN

  // False once another program has changed the shape of the data, and the manifest is stale.
  bool fits(std::size_t channels, std::int64_t file_samples) const {
    return header.channels.size() == channels && samples == file_samples;
  }
  // Gives the track this header, but for its sample type, and these events and gaps.
  void apply(Track& track) const;
};

std::string to_json(const Manifest& manifest);
Manifest parse_manifest(std::string_view json);

}  // namespace emg::formats
