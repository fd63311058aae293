#pragma once

#include <span>

namespace emg::dsp {

// x[n] = offset + amplitude * cos(2 pi cycles n + phase), by least squares, as in IEEE 1241. `cycles` is for each
// sample. Values that are not finite are left out; all is NaN if too few remain.
struct Sine {
  double cycles;
  double amplitude;
  double phase;
  double residual_rms;  // noise and distortion
};

Sine fit_sine(std::span<const float> x, double cycles);

// The frequency of the strongest sine between two frequencies, in cycles for each sample; NaN if there is none.
double strongest_frequency(std::span<const float> x, double lowest, double highest);

}  // namespace emg::dsp
