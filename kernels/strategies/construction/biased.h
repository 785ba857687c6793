// Heuristic-biased stochastic sampling (Bresina, 1996; section 3.7 of the chapter) draws a rank in
// proportion to its bias, and adds the candidate that has it. The cardinality-based list of Hart
// and Shogan (1987; section 3.1) is the case of a constant bias on the first few ranks.
//
// Candidates with equal greedy values are equally likely.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

struct ByRank {
  static constexpr int kFirstCutBits = 6;

  const i64* running;  // [slots + 1]: Entry r sums the first r biases.
  i64 by_count;        // If so, the parameter is the length of the list, and not alpha.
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
    // count, so the first cuts are near the least value: at 1/64 of the range, 1/16 and 1/4.
    for (int shift = kFirstCutBits; range.least < range.most; shift = greater(shift - 2, 1)) {
      const T middle = T(range.least + ((i64(range.most) - range.least) >> shift));
      if (up_to(middle) > rank) {
        range.most = middle;
      } else {
        range.least = middle + 1;
      }
    }
    return choice.candidates.draw_between(team, range.least, range.least, choice.random(1));
  }
};

template <class Formulation>
using Biased = Construct<Formulation, ByRank>;

}  // namespace gg
