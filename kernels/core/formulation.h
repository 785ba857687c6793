// What a formulation offers to the kernels. formulation.py and states.py in gpugrasp/core/ explain
// each operation.
//
// A formulation is a struct of 8-byte arguments. It has the types Value (an entry of a solution),
// Delta and Greedy, and the counts size, moves, attributes, slots and stride. Its nested classes
// Partial and State take their arrays from an arena, and a formulation with constraints adds a
// third, Weighted. The shortest example is in kernels/problems/quadratic/.
#pragma once

#include "backends/choice.h"
#include "backends/crew.h"
#include "backends/fields.h"
#include "backends/launcher.h"

namespace gg {

// This tells a team how best to scan a state's moves.
enum class Scan {
  kFlat,    // A delta takes a few loads.
  kTable,   // It does so given a row and a column. The state has columns() and bound(row).
  kCostly,  // A delta needs a loop of its own.
};

struct Move {
  int index, row, column;

  GG_FN operator int() const { return index; }
};

// A formulation's moves form a table, and a neighbourhood is a run of its columns. A formulation
// with several neighbourhoods and a table to scan must use the same table for both.
struct Neighbourhoods {
  const i64* bounds;  // [neighbourhoods, 2]: This holds each one's first column and its width.
  i64 neighbourhoods;
  i64 columns;
  GG_FIELDS(bounds, neighbourhoods, columns)

  GG_FN int width(int which) const { return int(bounds[2 * which + 1]); }
  GG_FN int size(int which, int moves) const { return moves / int(columns) * width(which); }

  GG_FN int move(int which, int k) const {
    return k / width(which) * int(columns) + int(bounds[2 * which]) + k % width(which);
  }
};

// A formulation may add a class Lazy: a State whose deltas cost more and whose moves cost less.
// Kernels that read few deltas for each move take that.
template <class Formulation, class = void>
struct LazyState {
  using Type = typename Formulation::State;
};

template <class Formulation>
struct LazyState<Formulation, decltype(void(sizeof(typename Formulation::Lazy)))> {
  using Type = typename Formulation::Lazy;
};

// This orders the moves in runs, within which no two of them interact.
struct Classes {
  ReadOnly<i32> order;   // [moves]
  ReadOnly<i32> starts;  // [count + 1]
  i64 count;             // This is 0 if there is no such order.
  GG_FIELDS(order, starts, count)
};

// A Partial or a State is local if a change may touch few values. It then has kLocal, and these:
//   local()                    tells whether that holds of this instance.
//   changed(slot, element, f)  calls f on each slot that an addition has changed.
//   touched(move, f)           calls f on each move whose delta a move has changed.
template <class T, class = void>
constexpr bool kIsLocal = false;

template <class T>
constexpr bool kIsLocal<T, decltype(void(T::kLocal))> = true;

// A State with kShortlist has best_of_shortlist, which may find the best move without a scan.
template <class T, class = void>
constexpr bool kHasShortlist = false;

template <class T>
constexpr bool kHasShortlist<T, decltype(void(T::kShortlist))> = Team::kMost == 1;

constexpr int kLocalFrom = 256;  // With fewer variables than this, a full scan is as quick.

// Returns the base-2 logarithm of a block's size. There are then at most a few times as many blocks
// as one of them has entries.
GG_FN int block_bits(int entries) {
  int bits = 5;
  while (entries >> 2 * bits > 4) ++bits;
  return bits;
}

// A state whose load takes long has kLoadsInParts, and load_part(team, x, part). It gets all its
// parts before load, and keeps no scalar from one to the next.

// A state derives from this to get the defaults.
struct PlainState {
  static constexpr Scan kScan = Scan::kFlat;
  // If so, the lanes of a warp call delta, inverse and forbid together. The state then also has
  // judge(move), and an apply that takes its Verdict and follows a barrier.
  static constexpr bool kByWarp = false;
  static constexpr bool kHasClasses = false;  // If so, the state has classes() and apply_all.

  GG_FN int inverse(int move) const { return move; }

  template <class T>
  GG_FN T expiry(int move, const T* until) const {
    return until[move];
  }

  // The leader calls this before the move is applied.
  template <class T>
  GG_FN void forbid(int move, T* until, T time) const {
    until[move] = time;
  }

  // Some states' moves choose a partner themselves. For those, `aim` limits the partners to the
  // ones that lead to the guide, and `hold` limits them to the ones that are not tabu.
  template <class State>
  GG_FN void aim(Team&, const State&) {}

  template <class T>
  GG_FN void hold(Team&, const T*, T) {}
};

// A violation outweighs any objective. Past `cap` its size is no longer told apart, which keeps
// costs within 64 bits, but a move that lessens it still has a negative delta.
struct Penalty {
  i64 weight, cap;
  GG_FIELDS(weight, cap)

  GG_FN i64 operator()(i64 objective, i64 violation) const {
    return objective + weight * greater(lesser(violation, cap), -cap);
  }
};

}  // namespace gg
