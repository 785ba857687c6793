// On the device, a team is a thread block of whole warps. team_cpu.h documents the operations. A
// team of one warp needs no block-wide barrier.
#pragma once

#include "backends/warp.h"

namespace gg {

struct Team {
  static constexpr int kWarp = 32;
  // With this many threads, each can have 128 registers, so 16 warps always fit.
  static constexpr int kMost = 512;
  static constexpr u32 kAll = 0xffffffffu;

  // A board holds one value for each warp, in shared memory. Reductions alternate between two
  // boards, so each needs only one barrier: a board is rewritten only after the barrier of the
  // reduction in between.
  struct Board {
    i64 value[kWarp];
    i32 index[kWarp];
  };

  Board* boards;
  int turn = 0;

  GG_FN static int rank() { return threadIdx.x; }
  GG_FN static int size() { return blockDim.x; }
  GG_FN bool leader() const { return rank() == 0; }

  GG_FN void sync() const {
    if (size() == kWarp) return Warp::sync();
    __syncthreads();
  }

  // Neighbouring threads take neighbouring indices, so loads coalesce.
  template <class F>
  GG_FN void each(int n, F f) const {
    GG_ROLLED
    for (int i = rank(); i < n; i += size()) f(i);
  }

  template <class T, class F>
  GG_FN void fill(int n, T* out, F f) const {
    each(n, [&](int i) { out[i] = f(i); });
  }

  template <class F>
  GG_FN void each_atomic(int n, F f) const {
    each(n, f);
  }

  // Each thread keeps to one column, and neighbouring threads take the columns of one row.
  template <class F>
  GG_FN void each_in_tile(int n, int columns, F f) const {
    const int column = rank() % columns, stride = size() / columns;
    GG_ROLLED
    for (int i = rank() / columns; i < n; i += stride) f(i, column);
  }

  // Each warp takes a row, and each_in_row then gives its lanes the columns.
  template <class F>
  GG_FN void each_row(int rows, F f) const {
    GG_ROLLED
    for (int row = rank() / kWarp; row < rows; row += size() / kWarp) f(row);
  }

  template <class F>
  GG_FN void each_in_row(int columns, F f) const {
    for (int column = rank() % kWarp; column < columns; column += kWarp) f(column);
  }

  template <class F>
  GG_FN void each_in_table(int rows, int columns, F f) const {
    each_row(rows, [&](int row) { each_in_row(columns, [&](int column) { f(row, column); }); });
  }

  template <class R, class F>
  GG_FN void each_in_rows(int rows, R length, F f) const {
    each_row(rows, [&](int row) { each_in_row(length(row), [&](int at) { f(row, at); }); });
  }

  GG_FN bool any(bool mine) const { return __syncthreads_or(mine); }

  template <class T, class F>
  GG_FN T sum(int n, F f) {
    Entry<T> mine{0, 0};
    each(n, [&](int i) { mine.value += f(i); });
    return reduce<false>(mine, Add{}).value;
  }

  template <class T, class F>
  GG_FN T min(int n, F f) {
    Entry<T> mine{blocked<T>, 0};
    each(n, [&](int i) { mine.value = lesser<T>(mine.value, f(i)); });
    return reduce<false>(mine, Least{}).value;
  }

  // Each thread tests one of the next size() indices, and a reduction finds the first that passes.
  template <class F>
  GG_FN int next(int begin, int end, F test) {
    GG_ROLLED
    for (; begin < end; begin += size()) {
      const int i = begin + rank();
      const int hit = reduce<false>(Entry<int>{i < end && test(i) ? i : end, 0}, Least{}).value;
      if (hit < end) return hit;
    }
    return end;
  }

  template <class T, class F>
  GG_FN int argmin(int n, int start, T& least, F f) {
    Entry<T> mine{blocked<T>, n};
    each(n, [&](int i) {
      mine = Least{}(mine, Entry<T>{T(f(i)), i < start ? i + n - start : i - start});
    });
    return winner(mine, n, start, least);
  }

  template <class T, class F>
  GG_FN int argmin_once(int n, int start, T& least, F f) {
    return argmin<T>(n, start, least, f);
  }

  // A warp takes a row at a time. Bounds would only make the warps wait for each other.
  template <class T, class F, class B>
  GG_FN int argmin_in_table(int rows, int columns, int start, T& least, F f, B) {
    const int n = rows * columns;
    Entry<T> mine{blocked<T>, n};
    each_in_table(rows, columns, [&](int row, int column) {
      const int i = row * columns + column;
      mine = Least{}(mine, Entry<T>{T(f(row, column)), i < start ? i + n - start : i - start});
    });
    return winner(mine, n, start, least);
  }

  // Each thread sums one range of indices. A prefix sum finds the range that holds the target, and
  // its thread searches it. An odd length keeps the ranges on different shared-memory banks.
  template <class T, class F>
  GG_FN int select(int n, T target, F weight) {
    const int length = (n + size() - 1) / size() | 1;
    const int begin = lesser(rank() * length, n), end = lesser(begin + length, n);
    T mine = 0;
    GG_ROLLED
    for (int i = begin; i < end; ++i) mine += weight(i);
    target -= sum_before(mine);
    int found = n;
    if (target >= 0 && target < mine) {
      found = begin;
      while ((target -= weight(found)) >= 0) ++found;
    }
    return reduce<false>(Entry<int>{found, 0}, Least{}).value;
  }

  // Each thread counts its own matches, and writes them after those of the threads of lower rank.
  template <class F>
  GG_FN int compact(int n, i32* out, F test) {
    int mine = 0;
    each(n, [&](int i) { mine += test(i); });
    int at = sum_before(mine);
    each(n, [&](int i) {
      if (test(i)) out[at++] = i;
    });
    return reduce<false>(Entry<int>{mine, 0}, Add{}).value;
  }

  template <class F>
  GG_FN int compact_rare(int n, i32* out, F test) {
    return compact(n, out, test);
  }

  template <class T>
  GG_FN static T atomic_load(const T* at) {
#ifdef GG_EMULATED
    // This is what a volatile load means on the device.
    return __atomic_load_n(at, __ATOMIC_RELAXED);
#else
    return *const_cast<const volatile T*>(at);
#endif
  }

  // Shared memory has no 64-bit add, and would loop on a compare-and-swap. So the two halves are
  // added separately, and each thread adds its own carry. The sum is right once all threads have
  // added.
  GG_FN static void atomic_add(i64* at, i64 value) {
    u32* const halves = reinterpret_cast<u32*>(at);
    const u32 low = u32(value);
    const u32 high = u32(value >> 32) + (atomicAdd(halves, low) + low < low);
    if (high) atomicAdd(halves + 1, high);
  }

  GG_FN static void lower(i64* at, i64 value) {
    i32* const halves = reinterpret_cast<i32*>(at);
    atomicMin(halves, 0), atomicMin(halves + 1, i32(value >> 32));
  }

  GG_FN static i32 atomic_add(i32* at, i32 value) { return atomicAdd(at, value); }

  GG_FN static i32 atomic_min(i32* at, i32 value) { return atomicMin(at, value); }

 private:
  friend struct Crew;

  GG_FN Board& next_board() { return boards[turn ^= 1]; }

  template <class T>
  struct Entry {
    T value;
    int index;
  };

  struct Add {
    template <class T>
    GG_FN static Entry<T> none() {
      return {0, 0};
    }

    template <class T>
    GG_FN Entry<T> operator()(Entry<T> a, Entry<T> b) const {
      return {T(a.value + b.value), 0};
    }
  };

  struct Least {
    template <class T>
    GG_FN static Entry<T> none() {
      return {blocked<T>, blocked<int>};
    }

    template <class T>
    GG_FN Entry<T> operator()(Entry<T> a, Entry<T> b) const {
      return b.value < a.value || (b.value == a.value && b.index < a.index) ? b : a;
    }
  };

  // Indices count cyclically from `start` here, so that the least one wins a tie.
  template <class T>
  GG_FN int winner(Entry<T> mine, int n, int start, T& least) {
    mine = reduce<true>(mine, Least{});
    least = mine.value;
    return mine.index < n - start ? mine.index + start : mine.index - (n - start);
  }

  // A butterfly of shuffles leaves the warp's result in all its lanes.
  template <bool kIndexed, class T, class Op>
  GG_FN static Entry<T> butterfly(Entry<T> mine, Op op) {
    for (int mask = kWarp / 2; mask > 0; mask /= 2) {
      Entry<T> other{T(__shfl_xor_sync(kAll, +mine.value, mask)), 0};
      if (kIndexed) other.index = __shfl_xor_sync(kAll, mine.index, mask);
      mine = op(mine, other);
    }
    return mine;
  }

  // After the barrier, every warp folds the warps' results itself, which saves a broadcast.
  template <bool kIndexed, class T, class Op>
  GG_FN Entry<T> reduce(Entry<T> mine, Op op) {
    mine = butterfly<kIndexed>(mine, op);
    if (size() == kWarp) return Warp::sync(), mine;
    Board& board = next_board();
    if (Warp::leader()) {
      board.value[rank() / kWarp] = mine.value;
      if (kIndexed) board.index[rank() / kWarp] = mine.index;
    }
    sync();
    const int w = Warp::lane();
    mine = Op::template none<T>();
    if (w < size() / kWarp) mine = {T(board.value[w]), kIndexed ? board.index[w] : 0};
    return butterfly<kIndexed>(mine, op);
  }

  // Returns the sum of `mine` over the threads of lower rank.
  template <class T>
  GG_FN T sum_before(T mine) {
    T running = mine;
    for (int gap = 1; gap < kWarp; gap *= 2) {
      const T below = __shfl_up_sync(kAll, running, gap);
      if (rank() % kWarp >= gap) running += below;
    }
    Board& board = next_board();
    if (rank() % kWarp == kWarp - 1) board.value[rank() / kWarp] = running;
    sync();
    GG_ROLLED
    for (int w = 0; w < rank() / kWarp; ++w) running += T(board.value[w]);
    return running - mine;
  }
};

// A grid is many blocks that work on one tile. They have no barrier, so a launch does one phase.
struct Grid {
  int rank, size;  // Both count threads.

  template <class F>
  GG_FN void each(int n, F f) const {
    for (int i = rank; i < n; i += size) f(i);
  }

  template <class F>
  GG_FN void each_in_tile(int n, int columns, F f) const {
    const int column = rank % columns, stride = size / columns;
    GG_ROLLED
    for (int i = rank / columns; i < n; i += stride) f(i, column);
  }
};

}  // namespace gg
