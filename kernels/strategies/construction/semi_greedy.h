// Section 3.1: a uniform draw from the candidates within alpha of the best.
// Section 3.3 is the same with alpha 1 for the first steps, and 0 after them.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

struct ByValue {
  i64 random_first;  // whether the parameter is that number of steps, and not alpha
  GG_FIELDS(random_first)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    if (random_first && choice.step < choice.parameter)
      return int(portion(choice.partial.count(), choice.random()));
    const i64 alpha = random_first ? 0 : choice.parameter;
    const T cutoff = choice.candidates.range(team).cutoff(alpha);
    return choice.candidates.draw_between(team, -blocked<T>, cutoff, choice.random());
  }
};

template <class Formulation>
using SemiGreedy = Construct<Formulation, ByValue>;

}  // namespace gg
