// These types do arithmetic on a pack of trajectories at once, with one lane for each. One thread
// handles a whole pack: in vector registers on a CPU, and in a few scalars on the device. The
// vector code is explicit because compilers' vectorisers keep such sums in memory.
#pragma once

#include "backends/avx2.h"
#include "backends/platform.h"

namespace gg {

constexpr int kDevicePack = 4;  // A pack is then one 32-bit load.

#ifdef GG_DEVICE
constexpr int kPack = kDevicePack;
#else
constexpr int kPack = 32;
#endif

// A pack holds one variable's value in kPack trajectories, each as 0 or -1.
struct alignas(kPack) Pack {
  i8 lane[kPack];
};

#if defined(GG_DEVICE) || !defined(__GNUC__)

// A Register describes the lanes that one machine register holds.
template <class T>
struct Register {
  using Type = T;
  static constexpr int kLanes = 1;

  template <class U>
  GG_FN static T load(const U* from) {
    return *from;
  }
  GG_FN static T above(T a, T b) { return -T(a > b); }
  GG_FN static void store_mask(i8* to, T mask) { *to = i8(mask); }
};

#define GG_READ_PACK(name, pack) const Pack name = pack

#else

template <class T>
struct Register {
#ifdef __AVX2__
  static constexpr int kBytes = 32;
#else
  static constexpr int kBytes = 16;
#endif
  static constexpr int kLanes = kBytes / sizeof(T);
  typedef T Type __attribute__((vector_size(kBytes)));
  typedef i8 Bytes __attribute__((vector_size(kLanes)));

  GG_FN static Type above(Type a, Type b) { return Type(a > b); }

  // U is T, or a byte to be widened.
  template <class U>
  GG_FN static Type load(const U* from) {
    if constexpr (sizeof(U) == sizeof(T)) {
      Type whole;
      __builtin_memcpy(&whole, from, kBytes);
      return whole;
    } else {
#ifdef __AVX2__
      const auto* bytes = reinterpret_cast<const __m128i*>(from);
      if constexpr (kLanes == 16) return Type(_mm256_cvtepi8_epi16(_mm_loadu_si128(bytes)));
      if constexpr (kLanes == 8) return Type(_mm256_cvtepi8_epi32(_mm_loadl_epi64(bytes)));
      i32 word;
      __builtin_memcpy(&word, from, 4);
      return Type(_mm256_cvtepi8_epi64(_mm_cvtsi32_si128(word)));
#else
      Bytes bytes;
      __builtin_memcpy(&bytes, from, kLanes);
      return __builtin_convertvector(bytes, Type);
#endif
    }
  }

  GG_FN static void store_mask(i8* to, Type mask) {
#ifdef __AVX2__
    // All bytes of a lane's mask are equal, so narrowing preserves it.
    if constexpr (sizeof(T) > 1) {
      __m128i bytes = _mm_packs_epi16(_mm256_castsi256_si128(__m256i(mask)),
                                      _mm256_extracti128_si256(__m256i(mask), 1));
      for (int size = sizeof(T); size > 2; size /= 2) bytes = _mm_packs_epi16(bytes, bytes);
      __builtin_memcpy(to, &bytes, kLanes);
      return;
    }
#endif
    const Bytes bytes = __builtin_convertvector(mask, Bytes);
    __builtin_memcpy(to, &bytes, kLanes);
  }
};

#define GG_READ_PACK(name, pack) const Pack& name = pack

#endif

// Lanes holds a number for each trajectory of a pack.
template <class T, bool kPacked = (kPack == kDevicePack && sizeof(T) < 4)>
struct Lanes {
  using R = Register<T>;
  using Part = typename R::Type;
  static constexpr int kParts = kPack / R::kLanes;
  Part parts[kParts];

  GG_FN explicit Lanes(T value) {
    GG_UNROLL
    for (int p = 0; p < kParts; ++p) parts[p] = Part{} + value;
  }

  // Adds `wide` in the lanes whose bit is set.
  GG_FN void add_where(const Pack& bits, i64 wide) {
    const T value = T(wide);
    GG_READ_PACK(masks, bits);
    GG_UNROLL
    for (int p = 0; p < kParts; ++p) parts[p] += R::load(masks.lane + p * R::kLanes) & value;
  }

  // Takes these numbers as local fields, and flips each bit whose delta is at most its threshold.
  template <class U>
  GG_FN void flip_within(Pack& bits, const U* thresholds) const {
#ifdef GG_DEVICE
    Pack masks = bits;
#else
    Pack& masks = bits;
#endif
    GG_UNROLL
    for (int p = 0; p < kParts; ++p) {
      const Part mask = R::load(masks.lane + p * R::kLanes);
      const Part delta = (parts[p] ^ mask) - mask;
      const Part stays = R::above(delta, R::load(thresholds + p * R::kLanes));
      R::store_mask(masks.lane + p * R::kLanes, ~(mask ^ stays));
    }
#ifdef GG_DEVICE
    bits = masks;
#endif
  }

  GG_FN T operator[](int lane) const { return reinterpret_cast<const T*>(parts)[lane]; }
};

// On the device, narrow lanes share 32-bit words, so one multiplication serves several. Each holds
// its number plus half its range. A carry between lanes is undone by the end, as every sum fits.
template <class T>
struct Lanes<T, true> {
  static constexpr int kWords = sizeof(T), kBits = 8 * sizeof(T);
  static constexpr u32 kOnes = sizeof(T) == 1 ? 0x01010101u : 0x00010001u;
  static constexpr u32 kHalf = 1u << (kBits - 1);
  u32 words[kWords];

  GG_FN explicit Lanes(T value) {
    for (int w = 0; w < kWords; ++w) words[w] = (value + kHalf) * kOnes;
  }

  GG_FN void add_where(const Pack& bits, i64 value) {
    const u32 masks = *reinterpret_cast<const u32*>(&bits);
    for (int w = 0; w < kWords; ++w) words[w] += (masks >> 8 * w & kOnes) * u32(value);
  }

  template <class U>
  GG_FN void flip_within(Pack& bits, const U* thresholds) const {
    Pack masks = bits;
    GG_UNROLL
    for (int l = 0; l < kPack; ++l) {
      const int mask = masks.lane[l], delta = ((*this)[l] ^ mask) - mask;
      masks.lane[l] = i8(delta <= thresholds[l] ? ~mask : mask);
    }
    bits = masks;
  }

  GG_FN T operator[](int lane) const {
    return T(words[lane % kWords] >> kBits * (lane / kWords) ^ kHalf);
  }
};

}  // namespace gg
