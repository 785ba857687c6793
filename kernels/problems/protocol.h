// What a model offers to the kernels. gpugrasp/problems/protocol.py explains each operation.
//
// A model is a struct of 8-byte arguments, with the types Value (an entry of a solution), Delta
// and Greedy, the counts size, moves, attributes, slots and stride, and two nested classes that
// take their arrays from an arena: Partial and State. A model with constraints adds a third,
// Weighted. quadratic.h is the shortest example.
#pragma once

#include "backends/choice.h"

namespace gg {

// How a team best scans a state's moves.
enum class Scan {
  kFlat,   // a delta is a few loads
  kTable,  // likewise, given the move's row and column; the state has columns() and bound(row)
  kDear,   // a delta is a loop of its own
};

struct Move {
  int index, row, column;

  GG_FN operator int() const { return index; }
};

// A model may add a class Lazy: a State whose deltas cost more and whose moves cost less. Kernels
// that read few deltas for each move take that.
template <class Model, class = void>
struct LazyState {
  using Type = typename Model::State;
};

template <class Model>
struct LazyState<Model, decltype(void(sizeof(typename Model::Lazy)))> {
  using Type = typename Model::Lazy;
};

// What most states need not say.
struct PlainState {
  static constexpr Scan kScan = Scan::kFlat;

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

  // For a state whose moves choose a partner themselves: limits the partners to those that lead
  // to the guide, or to those that are not tabu.
  template <class State>
  GG_FN void aim(Team&, const State&) {}

  template <class T>
  GG_FN void hold(Team&, const T*, T) {}
};

// A violation outweighs any objective. Past `cap` its size is no longer told apart, which keeps
// costs within 64 bits, but a move that lessens it still has a negative delta.
struct Penalty {
  i64 weight, cap;

  GG_FN i64 operator()(i64 objective, i64 violation) const {
    return objective + weight * greater(lesser(violation, cap), -cap);
  }
};

}  // namespace gg
