// Semi-greedy construction (Hart and Shogan, 1987; section 3.1 of the chapter) draws uniformly from
// the candidates within a share alpha of the range of greedy values. The best is always among them.
//
// Random plus greedy construction (Resende and Werneck, 2004; section 3.3) is the same with an
// alpha of 1 in the first steps, and of 0 after them.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

struct ByValue {
  i64 random_first;  // If so, the parameter is the number of random steps, and not alpha.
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
