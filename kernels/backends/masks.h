// These functions compare 32 numbers at once, so that a loop can visit only those that pass.
#pragma once

#include "backends/avx2.h"
#include "backends/platform.h"

namespace gg {

constexpr int kMask = 32;

// Bit i is set if a[i] < b[i], or with kSame if a[i] < b[0].
template <bool kSame = false, class Array, class T>
GG_FN u32 below(Array a, const T* b) {
  u32 mask = 0;
#if !defined(GG_DEVICE) && defined(__AVX2__)
  auto load = [](const T* at) { return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at)); };
  GG_UNROLL
  for (int i = 0; i < kMask; i += 32 / sizeof(T)) {
    if constexpr (sizeof(T) == 4) {
      const __m256i less =
          _mm256_cmpgt_epi32(kSame ? _mm256_set1_epi32(*b) : load(b + i), load(a + i));
      mask |= u32(_mm256_movemask_ps(_mm256_castsi256_ps(less))) << i;
    } else {
      const __m256i less =
          _mm256_cmpgt_epi64(kSame ? _mm256_set1_epi64x(*b) : load(b + i), load(a + i));
      mask |= u32(_mm256_movemask_pd(_mm256_castsi256_pd(less))) << i;
    }
  }
#else
  GG_BY_FOUR
  for (int i = 0; i < kMask; ++i) mask |= u32(a[i] < b[kSame ? 0 : i]) << i;
#endif
  return mask;
}

// Works like `below`, for an array whose entries are computed on demand. All are computed first, so
// that the compiler can use vector registers.
template <class Array, class T>
GG_FN u32 below_once_made(Array a, const T* b) {
  if constexpr (sizeof(Array) == sizeof(T*)) {
    return below(a, b);
  } else {
    T made[kMask];
    for (int i = 0; i < kMask; ++i) made[i] = a[i];
    return below(+made, b);
  }
}

// Returns the index of the lowest bit that is set.
GG_FN int lowest_bit(u64 mask) {
#if defined(__CUDACC__)
  return __ffsll(mask) - 1;
#elif defined(__GNUC__)
  return __builtin_ctzll(mask);
#else
  int bit = 0;
  while (!(mask >> bit & 1)) ++bit;
  return bit;
#endif
}

}  // namespace gg
