// Python's operations, for the code that gpugrasp/compiler writes. None of them can crash: a fault
// is noted, a harmless value is used, and the kernel stops once the function has returned.
#pragma once

#include "backends/platform.h"

#ifdef __CUDACC__
#define GG_MATH(name) name
#define GG_SELDOM(test) (test)
#else
#define GG_MATH(name) __builtin_##name
#define GG_SELDOM(test) __builtin_expect(!!(test), 0)
#endif

namespace gg {

constexpr int kIndex = 1;
constexpr int kZero = 2;
constexpr int kEndless = 3;
constexpr int kDomain = 4;
constexpr int kEmpty = 5;
constexpr int kNoValue = 6;
constexpr int kNoRoom = 7;
constexpr int kAssertion = 8;
constexpr int kFaultKinds = 16;
constexpr i64 kFuel = i64(1) << 32;  // One call from a kernel may make this many turns of loops.
constexpr int kWhile = 8;            // A turn of a while loop counts as this many.

template <class T, int N>
struct Array {
  T* at;
  i64 shape[N], stride[N];

  GG_FN i64 size() const {
    i64 total = 1;
    for (int k = 0; k < N; ++k) total *= shape[k];
    return total;
  }

  GG_FN void pack() {
    i64 step = 1;
    for (int k = N - 1; k >= 0; --k) stride[k] = step, step *= shape[k];
  }
};

// A component is known while translating, so its value at run time is empty.
struct Handle {};

template <class A, class B, class C = Handle, class D = Handle>
struct Tuple {
  A p0;
  B p1;
  C p2{};
  D p3{};

  template <class... Wider>
  GG_FN operator Tuple<Wider...>() const {
    Tuple<Wider...> wider;
    wider.p0 = p0, wider.p1 = p1, wider.p2 = p2, wider.p3 = p3;
    return wider;
  }
};

struct Runtime {
  char* scratch;  // It holds the local arrays, after one word that faulty accesses go to.
  i64 room, used, fuel;
  int fault;

  GG_FN void begin() { used = 8, fuel = kFuel, fault = 0; }

  GG_FN void fail(int site, int kind) {
    if (!fault) fault = site * kFaultKinds + kind;
    fuel = -1;  // This ends every loop.
  }

  GG_FN bool spend(int site, i64 turns) {
    if (GG_SELDOM(turns > fuel)) return fail(site, kEndless), false;
    return fuel -= turns, true;
  }

  GG_FN i64 allow(int site, i64 turns) { return spend(site, turns) ? turns : 0; }
};

template <class T, int N>
GG_FN Array<T, N> view(const i64* words, int at) {
  Array<T, N> array{reinterpret_cast<T*>(words + words[at]), {}, {}};
  for (int k = 0; k < N; ++k) array.shape[k] = words[at + 1 + k];
  return array.pack(), array;
}

template <class T>
GG_FN T number(const i64* words, int at) {
  return *reinterpret_cast<const T*>(words + words[at]);
}

GG_FN bool in_range(Runtime& e, int site, i64& at, i64 size) {
  if (!GG_SELDOM(u64(at) >= u64(size))) return true;
  if (at < 0 && at >= -size) return at += size, true;
  return e.fail(site, kIndex), false;
}

GG_FN i64 index(Runtime& e, int site, i64 at, i64 size) {
  return in_range(e, site, at, size) ? at : 0;
}

// An entry, or an array with one axis fewer.
template <int Axis, class T, int N>
GG_FN decltype(auto) pick(const Array<T, N>& array, i64 at) {
  if constexpr (N == 1) {
    return (array.at[at * array.stride[0]]);
  } else {
    Array<T, N - 1> part{array.at + at * array.stride[Axis], {}, {}};
    for (int k = 0; k < N - 1; ++k)
      part.shape[k] = array.shape[k + (k >= Axis)], part.stride[k] = array.stride[k + (k >= Axis)];
    return part;
  }
}

// This is for an index that is certain to be in range, and may be negative.
template <int Axis, class T, int N>
GG_FN decltype(auto) pick_from_either_end(const Array<T, N>& array, i64 at) {
  return pick<Axis>(array, at < 0 ? at + array.shape[Axis] : at);
}

// This is for an array that is certain to have entries, so that even a fault gives one of them.
template <int Axis, class T, int N>
GG_FN decltype(auto) item_or_first(Runtime& e, int site, const Array<T, N>& array, i64 at) {
  return pick<Axis>(array, index(e, site, at, array.shape[Axis]));
}

template <int Axis, class T, int N>
GG_FN decltype(auto) item(Runtime& e, int site, Array<T, N> array, i64 at) {
  if (!in_range(e, site, at, array.shape[Axis])) {
    array.at = reinterpret_cast<T*>(e.scratch), at = 0;
    if (N > 1)
      for (int k = 0; k < N; ++k) array.shape[k] = 0;
  }
  return pick<Axis>(array, at);
}

GG_FN i64 count(Runtime& e, int site, i64 start, i64 stop, i64 step) {
  if (GG_SELDOM(step == 0)) return e.fail(site, kDomain), 0;
  if (step > 0 ? stop <= start : stop >= start) return 0;
  const u64 span = step > 0 ? u64(stop) - u64(start) : u64(start) - u64(stop);
  return i64(lesser<u64>((span - 1) / (step > 0 ? u64(step) : -u64(step)), kFuel) + 1);
}

struct Bound {
  bool given = false;
  i64 at = 0;
};

template <int Axis, class T, int N>
GG_FN Array<T, N> slice(Runtime& e, int site, Array<T, N> array, Bound from, Bound to, i64 step) {
  const i64 size = array.shape[Axis], low = step < 0 ? -1 : 0, high = size + low;
  auto place = [&](Bound bound, i64 otherwise) {
    return bound.given ? clamp(bound.at + (bound.at < 0 ? size : 0), low, high) : otherwise;
  };
  const i64 start = place(from, step < 0 ? high : low), stop = place(to, step < 0 ? low : high);
  array.shape[Axis] = count(e, site, start, stop, step);
  array.at += greater<i64>(start, 0) * array.stride[Axis];
  array.stride[Axis] *= step;
  return array;
}

template <class T, int N>
GG_FN void fill(const Array<T, N>& array, T value) {
  for (i64 k = 0; k < array.shape[0]; ++k) {
    if constexpr (N == 1) {
      pick<0>(array, k) = value;
    } else {
      fill(pick<0>(array, k), value);
    }
  }
}

// Local arrays live until the kernel's call returns, so a function may return one.
template <class T, int N>
GG_FN Array<T, N> allocate(Runtime& e, int site, Array<T, N> array) {
  double bytes = sizeof(T);
  bool negative = false;
  for (int k = 0; k < N; ++k) bytes *= double(array.shape[k]), negative |= array.shape[k] < 0;
  if (GG_SELDOM(negative || bytes > double(e.room - e.used))) {
    e.fail(site, negative ? kDomain : kNoRoom);
    return {};
  }
  array.at = reinterpret_cast<T*>(e.scratch + e.used);
  e.used += (i64(bytes) + 7) / 8 * 8;
  return array.pack(), array;
}

template <class T, class... Sizes>
GG_FN auto filled(Runtime& e, int site, T value, Sizes... sizes) {
  const auto array = allocate(e, site, Array<T, sizeof...(sizes)>{nullptr, {sizes...}, {}});
  return fill(array, value), array;
}

GG_FN Array<i64, 1> arange(Runtime& e, int site, i64 size) {
  const auto array = allocate(e, site, Array<i64, 1>{nullptr, {greater<i64>(size, 0)}, {}});
  for (i64 k = 0; k < array.shape[0]; ++k) array.at[k] = k;
  return array;
}

template <class T, class From, int N>
GG_FN void copy_to(const Array<T, N>& to, const Array<From, N>& from) {
  for (i64 k = 0; k < to.shape[0]; ++k) {
    if constexpr (N == 1) {
      pick<0>(to, k) = pick<0>(from, k);
    } else {
      copy_to(pick<0>(to, k), pick<0>(from, k));
    }
  }
}

template <class T, class From, int N>
GG_FN Array<T, N> copied(Runtime& e, int site, const Array<From, N>& from) {
  Array<T, N> array{};
  for (int k = 0; k < N; ++k) array.shape[k] = from.shape[k];
  array = allocate(e, site, array);
  return copy_to(array, from), array;
}

template <class T, class V>
GG_FN bool contains(const Array<T, 1>& array, V value) {
  for (i64 k = 0; k < array.shape[0]; ++k)
    if (pick<0>(array, k) == value) return true;
  return false;
}

GG_FN double infinity() { return 1e308 * GG_MATH(fabs)(10.0); }
GG_FN i64 absolute(i64 a) { return a < 0 ? i64(-u64(a)) : a; }
GG_FN double absolute(double a) { return GG_MATH(fabs)(a); }

GG_FN double finite(Runtime& e, int site, double a) {
  if (GG_SELDOM(a - a != 0)) e.fail(site, kDomain);
  return a;
}

GG_FN i64 whole(Runtime& e, int site, double a) {
  if (GG_SELDOM(!(absolute(a) < 9.2e18))) return e.fail(site, kDomain), 0;
  return i64(a);
}

GG_FN double divide(Runtime& e, int site, double a, double b) {
  if (GG_SELDOM(b == 0)) return e.fail(site, kZero), 0;
  return a / b;
}

GG_FN i64 modulo(Runtime& e, int site, i64 a, i64 b) {
  // In (i + 1) % n, dividing would be the main cost.
  if (u64(a) < u64(b) && b > 0) return a;
  if (GG_SELDOM(b == 0)) return e.fail(site, kZero), 0;
  const i64 rest = b == -1 ? 0 : a % b;
  return rest && (rest < 0) != (b < 0) ? rest + b : rest;
}

GG_FN i64 floor_divide(Runtime& e, int site, i64 a, i64 b) {
  if (GG_SELDOM(b == 0)) return e.fail(site, kZero), 0;
  if (b == -1) return i64(-u64(a));
  return a / b - (a % b && (a < 0) != (b < 0));
}

GG_FN double modulo(Runtime& e, int site, double a, double b) {
  if (GG_SELDOM(b == 0)) return e.fail(site, kZero), 0;
  const double rest = GG_MATH(fmod)(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

GG_FN double floor_divide(Runtime& e, int site, double a, double b) {
  if (GG_SELDOM(b == 0)) return e.fail(site, kZero), 0;
  const double rest = GG_MATH(fmod)(a, b);
  return GG_MATH(rint)((a - rest) / b) - (rest != 0 && (rest < 0) != (b < 0));
}

GG_FN i64 power(Runtime& e, int site, i64 a, i64 b) {
  if (GG_SELDOM(b < 0)) return e.fail(site, kDomain), 0;
  u64 result = 1;
  for (u64 base = a; b; b >>= 1, base *= base) result *= b & 1 ? base : 1;
  return i64(result);
}

GG_FN double power(Runtime& e, int site, double a, double b) {
  return b == 2 ? a * a : finite(e, site, GG_MATH(pow)(a, b));
}

GG_FN i64 shift_left(Runtime& e, int site, i64 a, i64 b) {
  if (GG_SELDOM(u64(b) > 62)) return e.fail(site, kDomain), 0;
  return i64(u64(a) << b);
}

GG_FN i64 shift_right(Runtime& e, int site, i64 a, i64 b) {
  if (GG_SELDOM(b < 0)) return e.fail(site, kDomain), 0;
  return a >> lesser<i64>(b, 63);
}

}  // namespace gg
