// The lanes of a warp share the work of computing one delta. On the CPU, a warp is one thread.
//
// All lanes of a warp must call these functions together.
//
// All lanes of a warp must call these together.
#pragma once

#include "backends/masks.h"

namespace gg {

// A Verdict is the result of evaluating a move.
struct Verdict {
  i64 delta;
  int detail;  // Applying the move needs this, which is at least -1.
};

// Solo is one thread with the operations of a warp.
struct Solo {
  static constexpr int kLanes = 1;

  GG_FN static int lane() { return 0; }
  GG_FN static bool leader() { return true; }
  GG_FN static void sync() {}

  template <class F>
  GG_FN static void each(int n, F f) {
    for (int i = 0; i < n; ++i) f(i);
  }

  // These two combine one value from each lane.
  template <class T>
  GG_FN static T total(T mine) {
    return mine;
  }

  template <class T>
  GG_FN static T least(T mine) {
    return mine;
  }

  // Bit i is set if a[i] < b[i], for i below kMask.
  template <class Array, class T>
  GG_FN static u32 marks(Array a, const T* b) {
    return below_once_made(a, b);
  }

  // Calls f(i) for each i below kMask with a[i] < b[i]. On the device, lane i makes that call.
  template <class Array, class T, class F>
  GG_FN static void each_below(Array a, const T* b, F f) {
    for (u32 hits = below_once_made(a, b); hits; hits &= hits - 1) f(lowest_bit(hits));
  }
};

#ifdef GG_DEVICE

struct Warp {
  static constexpr int kLanes = 32;
  static constexpr u32 kAll = 0xffffffffu;

  GG_FN static int lane() { return threadIdx.x % kLanes; }
  GG_FN static bool leader() { return lane() == 0; }
  GG_FN static void sync() { __syncwarp(); }
  GG_FN static u32 ballot(bool mine) { return __ballot_sync(kAll, mine); }

  template <class F>
  GG_FN static void each(int n, F f) {
    GG_ROLLED
    for (int i = lane(); i < n; i += kLanes) f(i);
  }

  // A butterfly of shuffles leaves the result in all lanes.
  template <class T>
  GG_FN static T total(T mine) {
    for (int mask = kLanes / 2; mask > 0; mask /= 2) mine += T(__shfl_xor_sync(kAll, +mine, mask));
    return mine;
  }

  template <class T>
  GG_FN static T least(T mine) {
    for (int mask = kLanes / 2; mask > 0; mask /= 2)
      mine = lesser(mine, T(__shfl_xor_sync(kAll, +mine, mask)));
    return mine;
  }

  template <class Array, class T>
  GG_FN static u32 marks(Array a, const T* b) {
    return ballot(a[lane()] < b[lane()]);
  }

  template <class Array, class T, class F>
  GG_FN static void each_below(Array a, const T* b, F f) {
    if (a[lane()] < b[lane()]) f(lane());
  }
};

#else

using Warp = Solo;

#endif

}  // namespace gg
