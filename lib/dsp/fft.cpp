#include "dsp/fft.hpp"

#include <fftw3.h>

#include <algorithm>
#include <new>

#include "dsp/fft_planner.hpp"

namespace emg::dsp {
namespace {

constexpr unsigned kFlags = FFTW_ESTIMATE | FFTW_DESTROY_INPUT;
constexpr std::align_val_t kAlignment{64};

template <typename Real>
struct Fftw;

template <>
struct Fftw<float> {
  using Plan = fftwf_plan;
  using Bin = fftwf_complex;
  static constexpr auto kPlanForward = fftwf_plan_dft_r2c_1d;
  static constexpr auto kPlanInverse = fftwf_plan_dft_c2r_1d;
  static constexpr auto kExecute = fftwf_execute;
  static constexpr auto kDestroy = fftwf_destroy_plan;
};

template <>
struct Fftw<double> {
  using Plan = fftw_plan;
  using Bin = fftw_complex;
  static constexpr auto kPlanForward = fftw_plan_dft_r2c_1d;
  static constexpr auto kPlanInverse = fftw_plan_dft_c2r_1d;
  static constexpr auto kExecute = fftw_execute;
  static constexpr auto kDestroy = fftw_destroy_plan;
};

template <typename T>
T* zeroed(std::size_t count) {
  T* items = static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  std::fill_n(items, count, T{});
  return items;
}

}  // namespace

template <typename Real>
RealFft<Real>::RealFft(std::size_t length)
    : length_{length}, signal_{zeroed<Real>(length)}, spectrum_{zeroed<std::complex<Real>>(length / 2 + 1)} {}

template <typename Real>
RealFft<Real>::~RealFft() {
  const std::lock_guard lock{fft_planner};
  for (void* plan : {forward_plan_, inverse_plan_}) {
    if (plan != nullptr) Fftw<Real>::kDestroy(static_cast<typename Fftw<Real>::Plan>(plan));
  }
  ::operator delete(signal_, kAlignment);
  ::operator delete(spectrum_, kAlignment);
}

template <typename Real>
void RealFft<Real>::forward() {
  using Library = Fftw<Real>;
  if (forward_plan_ == nullptr) {
    const std::lock_guard lock{fft_planner};
    auto* bins = reinterpret_cast<typename Library::Bin*>(spectrum_);
    forward_plan_ = Library::kPlanForward(static_cast<int>(length_), signal_, bins, kFlags);
  }
  Library::kExecute(static_cast<typename Library::Plan>(forward_plan_));
}

template <typename Real>
void RealFft<Real>::inverse() {
  using Library = Fftw<Real>;
  if (inverse_plan_ == nullptr) {
    const std::lock_guard lock{fft_planner};
    auto* bins = reinterpret_cast<typename Library::Bin*>(spectrum_);
    inverse_plan_ = Library::kPlanInverse(static_cast<int>(length_), bins, signal_, kFlags);
  }
  Library::kExecute(static_cast<typename Library::Plan>(inverse_plan_));
}

template class RealFft<float>;
template class RealFft<double>;

std::size_t fast_fft_length(std::size_t least) {
  for (std::size_t length = std::max<std::size_t>(least, 1);; ++length) {
    std::size_t rest = length;
    for (const std::size_t factor : {2U, 3U, 5U}) {
      while (rest % factor == 0) rest /= factor;
    }
    if (rest == 1) return length;
  }
}

}  // namespace emg::dsp
