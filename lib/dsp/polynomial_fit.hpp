#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace emg::dsp {

// y = c[0] + c[1] (x - origin) + c[2] (x - origin)^2. All is NaN where there were too few points.
struct Polynomial {
  double origin;
  std::array<double, 3> coefficients;
  double r_squared;

  double at(double x) const {
    return coefficients[0] + (coefficients[1] + coefficients[2] * (x - origin)) * (x - origin);
  }
  double slope_at(double x) const { return coefficients[1] + 2 * coefficients[2] * (x - origin); }
};

// Least squares of degree 0 to 2 over any number of points, in constant memory.
class PolynomialFit {
 public:
  void add(double x, double y);  // unless y is not finite
  std::int64_t points() const { return static_cast<std::int64_t>(x_powers_[0]); }
  Polynomial solve(std::size_t degree) const;

 private:
  // Sums are taken from the first point, which keeps them small.
  double first_x_ = 0;
  double first_y_ = 0;
  std::array<double, 5> x_powers_{};
  std::array<double, 3> y_by_x_powers_{};
  double y_squares_ = 0;
};

}  // namespace emg::dsp
