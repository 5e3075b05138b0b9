#include "support/processor.hpp"

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
#endif

namespace exactseg {

#if defined(_MSC_VER) && defined(_M_X64)

namespace {

bool has_bits(int leaf, int word, unsigned bits) {
  int words[4] = {};
  __cpuid(words, 0);
  if (words[0] < leaf) {
    return false;
  }
  __cpuidex(words, leaf, 0);
  return (static_cast<unsigned>(words[word]) & bits) == bits;
}

bool system_saves(unsigned registers) {
  return has_bits(1, 2, 1U << 27U) && (_xgetbv(0) & registers) == registers;
}

} // namespace

// MSVC's /arch flags also use FMA and BMI, and the DQ, CD, BW and VL parts of AVX-512.
bool supports_avx2() {
  return system_saves(0x6) && has_bits(1, 2, 1U << 12U) && has_bits(7, 1, 0x128);
}
bool supports_avx512() {
  return supports_avx2() && system_saves(0xe6) && has_bits(7, 1, 0xd0030000);
}

#elif defined(__x86_64__)

bool supports_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
bool supports_avx512() {
  return supports_avx2() && __builtin_cpu_supports("avx512f") &&
         __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
}

#else

bool supports_avx2() { return false; }
bool supports_avx512() { return false; }

#endif

} // namespace exactseg
