// Sections 3.1 and 3.7: draws a rank, and takes the candidate that has it.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

struct ByRank {
  const i64* running;  // [slots + 1]: the total bias of the first r ranks
  i64 by_count;        // whether the parameter is the length of the list, and not alpha
  GG_FIELDS(running, by_count)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const int n = choice.partial.count();
    auto up_to = [&](T top) { return choice.candidates.count_up_to(team, top); };
    Range<T> range = choice.candidates.range(team);
    const int listed =
        by_count ? int(lesser<i64>(choice.parameter, n)) : up_to(range.cutoff(choice.parameter));

    const i64 target = portion(running[listed], choice.random());
    int rank = 0;
    for (int above = listed; above - rank > 1;) {
      const int middle = (rank + above) / 2;
      (running[middle] <= target ? rank : above) = middle;
    }
    // Bisecting on the value finds that rank with no sort. Low ranks are likely, and cheap to
    // count, so the first cuts are near the least value.
    for (int shift = 6; range.least < range.most; shift = greater(shift - 2, 1)) {
      const T middle = T(range.least + ((i64(range.most) - range.least) >> shift));
      if (up_to(middle) > rank) {
        range.most = middle;
      } else {
        range.least = middle + 1;
      }
    }
    // Equal candidates share their ranks evenly.
    return choice.candidates.draw_between(team, range.least, range.least, choice.random(1));
  }
};

template <class Formulation>
using Biased = Construct<Formulation, ByRank>;

}  // namespace gg
