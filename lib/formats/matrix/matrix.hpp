#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "formats/track.hpp"

namespace emg::formats {

// A numeric variable of a MAT or HDF5 file. Rows and columns are those that the file's own program shows.
struct Matrix {
  // Gives `count` rows from `first`, or columns if `by_columns`, each whole and one after the other.
  using Reader = std::function<void(bool by_columns, std::size_t first, std::size_t count, double* values)>;

  std::string name{};
  std::size_t rows = 0;
  std::size_t columns = 0;
  SampleType type = SampleType::kF64;
  std::function<Reader()> open{};

  std::size_t size() const { return rows * columns; }
  std::size_t length() const { return std::max(rows, columns); }
  bool is_vector() const { return std::min(rows, columns) == 1; }
  std::vector<double> values() const;  // row by row
};

// The matrix as a track without a rate. Its channels are named PREFIX1, PREFIX2 and so on.
Track track_of(const Matrix& matrix, bool channels_in_rows, const std::string& prefix);

// The matrix that --variable names, or else the largest.
const Matrix& chosen_matrix(const std::vector<Matrix>& matrices, const ReadOptions& options);

// Any matrix as a track, with the rate that the user or a variable beside it gives.
Track plain_track(const Matrix& matrix, const std::vector<Matrix>& all, const ReadOptions& options);

// A motor unit's channels in a stream: all spikes, then all sources.
Channel spikes_channel(std::size_t unit);
Channel source_channel(std::size_t unit);
// A channel of 0 and 1 for each list of discharges, which count from 0.
Track spikes_track(std::vector<std::vector<std::int64_t>> discharges, std::int64_t samples);

}  // namespace emg::formats
