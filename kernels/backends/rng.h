// These counter-based random numbers equal those of gpugrasp/backends/rng.py.
#pragma once

#include "backends/platform.h"

namespace gg {

// Fractions and random numbers are multiples of 1 / kOne.
constexpr i64 kOne = i64(1) << 31;

constexpr u32 kFirstMixer = 0x21f0aaadu;
constexpr u32 kSecondMixer = 0x735a2d97u;
// Its multiples visit all words, with successive ones far apart.
constexpr u32 kGolden = 0x61c88647u;

GG_FN u32 mix(u32 x) {
  x = (x ^ (x >> 16)) * kFirstMixer;
  x = (x ^ (x >> 15)) * kSecondMixer;
  return x ^ (x >> 15);
}

// Returns the k-th random number of a step, in [0, kOne).
GG_FN i64 draw(i64 key, i64 step, i64 k) {
  return mix((mix(u32(key) + u32(step)) ^ u32(key >> 32)) + u32(k) * kGolden) >> 1;
}

// Returns floor(total * fraction / kOne) without overflow.
GG_FN i64 portion(i64 total, i64 fraction) {
  return (total >> 31) * fraction + (((total & (kOne - 1)) * fraction) >> 31);
}

// Hashes `index` to `bits` bits. It is cheaper than `draw`, since a sweep needs one for each move.
GG_FN u32 spread(u32 salt, u32 index, int bits) {
  const u32 x = salt + index * kGolden;
  return ((x ^ (x >> 15)) * kSecondMixer) >> (32 - bits);
}

}  // namespace gg
