// A team of one thread. Its loops are shaped for the compiler's vectoriser.
#pragma once

#include "backends/platform.h"

namespace gg {

struct Team {
  GG_FN bool leader() const { return true; }
  GG_FN void sync() const {}

  // Calls f(i) for i in [0, n). The calls must not depend on each other.
  template <class F>
  GG_FN void each(int n, F f) const {
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC ivdep
#endif
    for (int i = 0; i < n; ++i) f(i);
  }

  // As each, for calls that share memory through the atomics below.
  template <class F>
  GG_FN void each_atomic(int n, F f) const {
    for (int i = 0; i < n; ++i) f(i);
  }

  // Calls f(i, column) over n rows of a tile. `columns` is a power of two, at most 32. On the
  // device a thread always gets the same column; here tiles have only one.
  template <class F>
  GG_FN void each_in_tile(int n, int columns, F f) const {
    for (int i = 0; i < n; ++i)
      for (int column = 0; column < columns; ++column) f(i, column);
  }

  // The reductions give every thread the answer, and act as a barrier.
  GG_FN bool any(bool mine) const { return mine; }

  template <class T, class F>
  GG_FN T sum(int n, F f) const {
    T total = 0;
    for (int i = 0; i < n; ++i) total += f(i);
    return total;
  }

  template <class T, class F>
  GG_FN T min(int n, F f) const {
    T least = blocked<T>;
    for (int i = 0; i < n; ++i) least = lesser<T>(least, f(i));
    return least;
  }

  // The first i in [begin, end) with test(i), or end. For tests that pass often.
  template <class F>
  GG_FN int next(int begin, int end, F test) const {
    while (begin < end && !test(begin)) ++begin;
    return begin;
  }

  // The index of the least f(i); of several, the first at or cyclically after `start`.
  // Sets `least` to that value. Two vector passes beat one scalar pass that tracks an index.
  template <class T, class F>
  GG_FN int argmin(int n, int start, T& least, F f) const {
    const T value = least = min<T>(n, f);
    const int found = find(start, n, value, f);
    return found < n ? found : find(0, start, value, f);
  }

  // The first i at which the running sum of weight(i) exceeds `target`, which is below the total.
  template <class T, class F>
  GG_FN int select(int n, T target, F weight) const {
    int i = 0;
    for (; i + kChunk <= n; i += kChunk) {
      const T chunk = sum<T>(kChunk, [&](int j) { return weight(i + j); });
      if (chunk > target) break;
      target -= chunk;
    }
    while ((target -= weight(i)) >= 0) ++i;
    return i;
  }

  // Lists the i in [0, n) with test(i), in any order, and returns how many. out: [n + 1].
  template <class F>
  GG_FN int compact(int n, i32* out, F test) const {
    int count = 0;
    for (int i = 0; i < n; ++i) out[count] = i, count += test(i);
    return count;
  }

  template <class T>
  GG_FN static T atomic_load(const T* at) {
    return *at;
  }

  GG_FN static void atomic_add(i64* at, i64 value) { *at += value; }

  // Returns the value from before.
  GG_FN static i32 atomic_min(i32* at, i32 value) {
    const i32 old = *at;
    *at = lesser(old, value);
    return old;
  }

 private:
  static constexpr int kChunk = 32;

  template <class T, class F>
  GG_FN int find(int begin, int end, T value, F f) const {
    for (; begin + kChunk <= end; begin += kChunk) {
      T hits = 0;
      for (int j = 0; j < kChunk; ++j) hits |= -T(T(f(begin + j)) == value);
      if (hits) break;
    }
    return next(begin, end, [&](int i) { return T(f(i)) == value; });
  }
};

}  // namespace gg
