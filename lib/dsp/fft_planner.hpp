#pragma once

#include <mutex>

namespace emg::dsp {

// FFTW's planner is not thread-safe. Hold this to make or destroy a plan.
inline std::mutex fft_planner;

}  // namespace emg::dsp
