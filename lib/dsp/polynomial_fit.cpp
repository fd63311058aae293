#include "dsp/polynomial_fit.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/statistics.hpp"

namespace emg::dsp {

void PolynomialFit::add(double x, double y) {
  if (!std::isfinite(y)) return;
  if (x_powers_[0] == 0) first_x_ = x, first_y_ = y;
  x -= first_x_, y -= first_y_;
  const double xx = x * x;
  x_powers_[0] += 1, x_powers_[1] += x, x_powers_[2] += xx, x_powers_[3] += xx * x, x_powers_[4] += xx * xx;
  y_by_x_powers_[0] += y, y_by_x_powers_[1] += y * x, y_by_x_powers_[2] += y * xx;
  y_squares_ += y * y;
}

Polynomial PolynomialFit::solve(std::size_t degree) const {
  const double count = x_powers_[0];
  const double scale = x_powers_[2] > 0 ? std::sqrt(x_powers_[2] / count) : 1;
  std::vector<double> matrix, right_side;
  for (std::size_t j = 0; j <= degree; ++j) {
    for (std::size_t k = 0; k <= degree; ++k) matrix.push_back(x_powers_[j + k] / std::pow(scale, j + k));
    right_side.push_back(y_by_x_powers_[j] / std::pow(scale, j));
  }
  const auto solution = count > static_cast<double>(degree) ? dsp::solve(matrix, right_side) : std::vector<double>{};
  if (solution.empty()) return {first_x_, {NAN, NAN, NAN}, NAN};
  Polynomial polynomial{first_x_, {first_y_, 0, 0}, 0};
  const double of_the_mean = y_by_x_powers_[0] * y_by_x_powers_[0] / count;
  double explained = -of_the_mean;
  for (std::size_t j = 0; j <= degree; ++j) {
    polynomial.coefficients[j] += solution[j] / std::pow(scale, j);
    explained += solution[j] * right_side[j];
  }
  const double total = y_squares_ - of_the_mean;
  polynomial.r_squared = !(total > 0) ? NAN : degree == 0 ? 0 : std::clamp(explained / total, 0.0, 1.0);
  return polynomial;
}

}  // namespace emg::dsp
