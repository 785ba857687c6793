// On the CPU, a team is one thread. Its loops are shaped for the compiler's vectoriser.
#pragma once

#include "backends/platform.h"

namespace gg {

struct Team {
  static constexpr int kMost = 1;  // A team has at most this many threads.

  GG_FN static int rank() { return 0; }
  GG_FN static int size() { return 1; }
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

  // Works like `each`, for calls that share memory through the atomics below.
  template <class F>
  GG_FN void each_atomic(int n, F f) const {
    for (int i = 0; i < n; ++i) f(i);
  }

  // Sets out[i] = f(i), for an f that has a loop of its own.
  template <class T, class F>
  GG_FN void fill(int n, T* out, F f) const {
    for (int i = 0; i < n; ++i) out[i] = f(i);
  }

  // Calls f(i, column) over n rows of a tile. `columns` is a power of two, at most 32. On the
  // device a thread always gets the same column; here tiles have only one.
  template <class F>
  GG_FN void each_in_tile(int n, int columns, F f) const {
    for (int i = 0; i < n; ++i)
      for (int column = 0; column < columns; ++column) f(i, column);
  }

  // These two nest: on the device a warp takes a row, and its lanes the columns.
  template <class F>
  GG_FN void each_row(int rows, F f) const {
    for (int row = 0; row < rows; ++row) f(row);
  }

  template <class F>
  GG_FN void each_in_row(int columns, F f) const {
    each(columns, f);
  }

  // Works like `each`, for f(row, column).
  template <class F>
  GG_FN void each_in_table(int rows, int columns, F f) const {
    for (int row = 0; row < rows; ++row) each(columns, [&](int column) { f(row, column); });
  }

  // Works like `each_atomic`, for f(row, at) with `at` below length(row).
  template <class R, class F>
  GG_FN void each_in_rows(int rows, R length, F f) const {
    for (int row = 0; row < rows; ++row)
      for (int at = 0, end = length(row); at < end; ++at) f(row, at);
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

  // Returns the first i in [begin, end) with test(i), or else end. It suits tests that pass often.
  template <class F>
  GG_FN int next(int begin, int end, F test) const {
    while (begin < end && !test(begin)) ++begin;
    return begin;
  }

  // Returns the index of the least f(i), and sets `least` to that value. A tie goes to the first
  // index at or cyclically after `start`. Two vector passes are faster than one scalar pass that
  // tracks an index.
  template <class T, class F>
  GG_FN int argmin(int n, int start, T& least, F f) const {
    const T value = least = min<T>(n, f);
    const int found = find(start, n, value, f);
    return found < n ? found : find(0, start, value, f);
  }

  // Works like `argmin`, for an f that is too expensive to call twice.
  template <class T, class F>
  GG_FN int argmin_once(int n, int start, T& least, F f) const {
    int found = start;
    T lowest = blocked<T>;
    for (int k = 0, i = start; k < n; ++k, i = !start || i + 1 < n ? i + 1 : 0) {
      const T value = f(i);
      found = value < lowest ? i : found, lowest = lesser(lowest, value);
    }
    least = lowest;
    return found;
  }

  // Works like `argmin`, for f(row, column). No value of a row is below bound(row), so most rows
  // are skipped once the most promising one has been read.
  template <class T, class F, class B>
  GG_FN int argmin_in_table(int rows, int columns, int start, T& least, F f, B bound) const {
    auto least_in = [&](int row) { return min<T>(columns, [&](int c) { return f(row, c); }); };
    const int first = start / columns, split = start % columns;
    T lowest;
    const int promising = argmin<T>(rows, 0, lowest, bound);
    const T cutoff = least_in(promising);
    int found = first, begin = split;
    least = min<T>(columns - split, [&](int c) { return f(first, split + c); });
    for (int k = 0, row = first; k < rows; ++k) {
      row = row + 1 < rows ? row + 1 : 0;
      if (bound(row) > cutoff || bound(row) >= least) continue;
      const T value = row == promising ? cutoff : least_in(row);
      if (value < least) least = value, found = row, begin = 0;
    }
    return found * columns + find(begin, columns, least, [&](int c) { return f(found, c); });
  }

  // Returns the first i at which the running sum of weight(i) exceeds `target`, which must be below
  // the total.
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

  // Lists the i in [0, n) with test(i), in any order, and returns how many. `out` is [n + 1].
  template <class F>
  GG_FN int compact(int n, i32* out, F test) const {
    int count = 0;
    for (int i = 0; i < n; ++i) out[count] = i, count += test(i);
    return count;
  }

  // Works like `compact`, for a test that seldom passes.
  template <class F>
  GG_FN int compact_rare(int n, i32* out, F test) const {
    int count = 0;
    for (int begin = 0; begin < n; begin += 8) {
      if (begin % kChunk == 0)
        while (begin + kChunk <= n && !sum<i8>(kChunk, [&](int j) { return i8(test(begin + j)); }))
          begin += kChunk;
      if (begin + 8 <= n && !sum<i8>(8, [&](int j) { return i8(test(begin + j)); })) continue;
      for (int i = begin; i < lesser(begin + 8, n); ++i) out[count] = i, count += test(i);
    }
    return count;
  }

  template <class T>
  GG_FN static T atomic_load(const T* at) {
    return *at;
  }

  GG_FN static void atomic_add(i64* at, i64 value) { *at += value; }

  // Makes *at no larger than `value`, and perhaps smaller. Neither is negative.
  GG_FN static void lower(i64* at, i64 value) { *at = lesser(*at, value); }

  // These two return the old value.
  GG_FN static i32 atomic_add(i32* at, i32 value) { return (*at += value) - value; }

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
