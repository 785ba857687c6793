// Section 3.1: a uniform draw from the candidates within alpha of the best.
#pragma once

#include "construction/base.h"

namespace gg {

struct ByValue {
  i64 unused;  // a kernel's arguments are all 8 bytes, and an empty struct is not

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Turn<Partial, T>& turn) const {
    return choose_restricted<T>(team, turn.score_all(team), turn.parameter, turn.random(),
                                [&](int slot) { return turn.values[slot]; });
  }
};

template <class Model>
using SemiGreedy = Construct<Model, ByValue>;

}  // namespace gg
