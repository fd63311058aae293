#include "dsp/simd.hpp"

#include <hwy/targets.h>

#include <cstdio>
#include <cstdlib>
#include <string_view>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace emg::dsp {
namespace {

#if defined(__x86_64__)
constexpr std::uint64_t kFlushBits = 0x8040;
std::uint64_t control_word() { return _mm_getcsr(); }
void set_control_word(std::uint64_t word) { _mm_setcsr(static_cast<unsigned>(word)); }
#elif defined(__aarch64__)
constexpr std::uint64_t kFlushBits = 1U << 24;
std::uint64_t control_word() {
  std::uint64_t word = 0;
  asm volatile("mrs %0, fpcr" : "=r"(word));
  return word;
}
void set_control_word(std::uint64_t word) { asm volatile("msr fpcr, %0" : : "r"(word)); }
#else
constexpr std::uint64_t kFlushBits = 0;
std::uint64_t control_word() { return 0; }
void set_control_word(std::uint64_t /*word*/) {}
#endif

}  // namespace

bool limit_simd_as_asked() noexcept {
  const char* asked = std::getenv("EMG_SIMD");
  if (asked == nullptr || *asked == 0) return false;
  const std::string_view name = asked;
  const std::int64_t best = name == "portable" ? HWY_EMU128
                            : name == "sse4"   ? HWY_SSE4
                            : name == "avx2"   ? HWY_AVX2
                            : name == "avx512" ? HWY_AVX3_DL
                            : name == "neon"   ? HWY_NEON
                                               : 0;
  if (best == 0) {
    std::fputs("emg-tools: EMG_SIMD must be portable, sse4, avx2, avx512 or neon\n", stderr);
    std::_Exit(2);
  }
  hwy::DisableTargets(best - 1);  // better targets have lower bits
  return true;
}

FlushDenormals::FlushDenormals() : saved_{control_word()} { set_control_word(saved_ | kFlushBits); }

FlushDenormals::~FlushDenormals() { set_control_word(saved_); }

}  // namespace emg::dsp
