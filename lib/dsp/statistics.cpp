#include "dsp/statistics.hpp"

#include <algorithm>
#include <cmath>

namespace emg::dsp {

double quantile(std::vector<double> values, double share) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return std::nan("");
  const double rank = share * static_cast<double>(values.size() - 1);
  const auto below = values.begin() + static_cast<std::ptrdiff_t>(rank);
  std::nth_element(values.begin(), below, values.end());
  const double part = rank - std::floor(rank);
  if (part == 0) return *below;
  return *below * (1 - part) + *std::min_element(below + 1, values.end()) * part;
}

double vertex_offset(double before, double middle, double after) {
  const double offset = (before - after) / (2 * (before - 2 * middle + after));
  return std::isfinite(offset) ? std::clamp(offset, -1.0, 1.0) : 0;
}

std::vector<double> solve(std::vector<double> matrix, std::vector<double> right_side) {
  const std::size_t size = right_side.size();
  const auto at = [&](std::size_t row, std::size_t column) -> double& { return matrix[row * size + column]; };
  for (std::size_t k = 0; k < size; ++k) {
    std::size_t pivot = k;
    for (std::size_t row = k + 1; row < size; ++row) {
      if (std::abs(at(row, k)) > std::abs(at(pivot, k))) pivot = row;
    }
    if (!(std::abs(at(pivot, k)) > 0)) return {};
    for (std::size_t column = 0; column < size; ++column) std::swap(at(k, column), at(pivot, column));
    std::swap(right_side[k], right_side[pivot]);
    for (std::size_t row = 0; row < size; ++row) {
      if (row == k) continue;
      const double factor = at(row, k) / at(k, k);
      for (std::size_t column = k; column < size; ++column) at(row, column) -= factor * at(k, column);
      right_side[row] -= factor * right_side[k];
    }
  }
  for (std::size_t k = 0; k < size; ++k) right_side[k] /= at(k, k);
  return right_side;
}

}  // namespace emg::dsp
