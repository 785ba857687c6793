// These types and macros let one source build for the CPU and for CUDA. No standard header is
// included, because NVRTC has none.
#pragma once

#if defined(__CUDACC__) || defined(GG_EMULATED)
#define GG_DEVICE 1
#define GG_FN __device__ __forceinline__
#elif defined(__GNUC__)
#define GG_FN inline __attribute__((always_inline))
#else
#define GG_FN inline
#endif

#if defined(__CUDACC__) || defined(__clang__)
#define GG_UNROLL _Pragma("unroll")
#elif defined(__GNUC__)
#define GG_UNROLL _Pragma("GCC unroll 32")
#else
#define GG_UNROLL
#endif

// NVRTC would unroll these loops with whole scans inlined in them, and take ten times as long.
#ifdef __CUDACC__
#define GG_ROLLED _Pragma("unroll 1")
#define GG_BY_FOUR _Pragma("unroll 4")
#else
#define GG_ROLLED
#define GG_BY_FOUR
#endif

// The emulator counts these for bench/gpu.py. `speaks` is true in one thread of each team.
#ifndef GG_EMULATED
#define GG_COUNT_STEPS(speaks, steps)
#define GG_COUNT_DELTAS(speaks, used, computed)
#endif

namespace gg {

using i8 = signed char;
using i16 = short;
using i32 = int;
using i64 = long long;
using u32 = unsigned;
using u64 = unsigned long long;

// This is the type in which indexing is cheapest.
#ifdef GG_DEVICE
using Index = i32;
#else
using Index = i64;
#endif

// This is the value of a move or candidate that is not allowed. All other values are smaller.
template <class T>
constexpr T blocked = T((u64(1) << (8 * sizeof(T) - 1)) - 1);

constexpr i64 kBlockedCost = i64(1) << 62;  // Array code calls this BLOCKED.

template <class T>
GG_FN T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
GG_FN T greater(T a, T b) {
  return a < b ? b : a;
}

template <class T>
GG_FN T clamp(T value, T low, T high) {
  return greater(lesser(value, high), low);
}

template <class To, class From>
GG_FN To same_bits(From value) {
  To result;
#ifdef __CUDACC__
  memcpy(&result, &value, sizeof(To));
#else
  __builtin_memcpy(&result, &value, sizeof(To));
#endif
  return result;
}

// Returns `value` if it is allowed, and otherwise blocked. With a conditional here, GCC would
// branch around the update of a running minimum, and would not vectorise the scan.
template <class T>
GG_FN T only_if(bool allowed, T value) {
#ifdef GG_DEVICE
  return allowed ? value : blocked<T>;
#else
  return greater(value, T(blocked<T> ^ -T(allowed)));
#endif
}

// Narrows a bound so that it compares with values of type T as the original did.
template <class T>
GG_FN T saturate(i64 value) {
  return T(greater<i64>(lesser<i64>(value, blocked<T>), -i64(blocked<T>)));
}

// The device needs no prefetching, since other warps run while one waits.
GG_FN void prefetch([[maybe_unused]] const void* address) {
#if defined(__GNUC__) && !defined(GG_DEVICE)
  __builtin_prefetch(address);
#endif
}

// On the CPU, a nested class copies its kernel or formulation, so that compilers know that no store
// changes an argument. On the device it refers to the block's one copy in shared memory, which
// leaves the registers free. The alias puts off the check that the type is complete.
template <class T>
struct Deferred {
#ifdef GG_DEVICE
  using Type = const T&;
#else
  using Type = const T;
#endif
};

template <class T>
using Copy = typename Deferred<T>::Type;

// An arena allocates arrays from a team's workspace. It must not test `base`, or the device's
// compiler would no longer know that the arrays are in shared memory.
struct Arena {
  char* base;
  i64 used = 0;

  // Returns an arena that only counts bytes. Its arrays have addresses, but must never be touched.
  GG_FN static Arena measuring() { return {reinterpret_cast<char*>(64)}; }

  template <class T>
  GG_FN T* take(i64 count) {
    T* array = reinterpret_cast<T*>(base + used);
    used += (count * i64(sizeof(T)) + 63) / 64 * 64;
    return array;
  }
};

// ReadOnly is an array that no kernel writes, so the device reads it through its read-only cache.
#ifdef GG_DEVICE
template <class T>
struct ReadOnly {
  const T* at;

  GG_FN T operator[](i64 index) const { return __ldg(at + index); }
  GG_FN T operator*() const { return __ldg(at); }
  GG_FN ReadOnly operator+(i64 offset) const { return {at + offset}; }
};

template <class T>
GG_FN const T* address(ReadOnly<T> array) {
  return array.at;
}
#else
template <class T>
using ReadOnly = const T*;

template <class T>
GG_FN const T* address(const T* array) {
  return array;
}
#endif

// Left to itself, the device's compiler widens one factor before a loop, and multiplies 64 bits.
GG_FN u64 wide_product(u32 a, u32 b) {
#ifdef __CUDACC__
  u64 product;
  asm("mul.wide.u32 %0, %1, %2;" : "=l"(product) : "r"(a), "r"(b));
  return product;
#else
  return u64(a) * b;
#endif
}

// Returns array[index]. The device's own load of 16 bits would need another instruction to widen
// it.
template <class Array>
GG_FN auto widened(Array array, Index index) {
#ifdef __CUDACC__
  if constexpr (sizeof(*array) == 2) {
    int value;
    asm("ld.global.nc.s16 %0, [%1];" : "=r"(value) : "l"(array.at + index));
    return value;
  } else
#endif
    return +array[index];
}

}  // namespace gg
