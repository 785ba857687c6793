// Solutions and moves, as a user's compiled functions take them. proposals.py explains the moves.
#pragma once

#include "compiler/runtime.h"

namespace gg {

using Solution = Array<const i32, 1>;

enum class Shape { kValues, kOrder, kSubset };
enum Change { kSwap, kReverse, kShift, kSet, kExchange, kNone };

struct Proposal {
  int change, a, b, c;
};

template <class T>
constexpr bool kIsWhole = T(0.5) == T(0);

}  // namespace gg
