#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace emg::dsp {

// Of the values that are not NaN, interpolated as NumPy does; NaN if there are none.
double quantile(std::vector<double> values, double share);
inline double median(std::vector<double> values) { return quantile(std::move(values), 0.5); }

// Where the parabola through three equally spaced values has its vertex, in steps from the middle one: -1 to 1.
double vertex_offset(double before, double middle, double after);

// The solution of a small square system, given row by row; empty if it is singular.
std::vector<double> solve(std::vector<double> matrix, std::vector<double> right_side);

// The a of x[n] = a[0] x[n-1] + a[1] x[n-2] + ... + noise, with the mean removed; empty for a flat or short signal.
std::vector<double> yule_walker(std::span<const float> x, std::size_t order);

// Richman and Moorman's, for templates of `length` and an absolute tolerance; NaN where no templates match.
double sample_entropy(std::span<const float> x, std::size_t length, double tolerance);

}  // namespace emg::dsp
