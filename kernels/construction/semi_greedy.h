// Section 3.1: a uniform draw from the candidates within alpha of the best.
// Section 3.3 is the same with alpha 1 for the first steps, and 0 after them.
#pragma once

#include "construction/base.h"

namespace gg {

struct ByValue {
  i64 random_first;  // whether the parameter is that number of steps, and not alpha

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Turn<Partial, T>& turn) const {
    if (random_first && turn.step < turn.parameter)
      return int(portion(turn.partial.count(), turn.random()));
    const i64 alpha = random_first ? 0 : turn.parameter;
    return choose_restricted<T>(team, turn.score_all(team), alpha, turn.random(),
                                [&](int slot) { return turn.value(slot); });
  }
};

template <class Model>
using SemiGreedy = Construct<Model, ByValue>;

}  // namespace gg
