#pragma once

#include <cstddef>
#include <vector>

namespace emg::dsp {

// y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]
struct Biquad {
  double b0, b1, b2, a1, a2;
};
using Cascade = std::vector<Biquad>;

constexpr int kMaxOrder = 16;

// Butterworth filters, with the order counted as SciPy's butter does: a band has twice as many poles.
// A corner outside (0, Nyquist) throws std::invalid_argument.
Cascade lowpass(double corner_hz, double rate_hz, int order = 2);
Cascade highpass(double corner_hz, double rate_hz, int order = 2);
Cascade bandpass(double low_hz, double high_hz, double rate_hz, int order = 2);
Cascade bandstop(double low_hz, double high_hz, double rate_hz, int order = 2);

// SciPy's iirnotch at the first `harmonics` multiples of a frequency, as far as they lie below Nyquist.
Cascade notch(double centre_hz, double rate_hz, double quality = 30, int harmonics = 1);

// Throws std::invalid_argument unless the frequency lies between 0 and Nyquist.
void require_below_nyquist(double frequency_hz, double rate_hz);

double gain_at(const Cascade& cascade, double frequency_hz, double rate_hz);

// After so many samples the impulse response has fallen below what f32 can show.
std::size_t memory_samples(const Cascade& cascade);

}  // namespace emg::dsp
