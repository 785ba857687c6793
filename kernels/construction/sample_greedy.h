// Algorithm 4: the best of a few random candidates, so a step's cost does not grow with n.
#pragma once

#include "construction/base.h"

namespace gg {

struct BySample {
  i64 largest;  // the largest sample size in the batch

  GG_FN int samples() const { return int(largest); }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Turn<Partial, T>& turn) const {
    const int size = int(lesser<i64>(turn.parameter, turn.partial.count()));
    choose_distinct(team, turn.sample, size, turn.partial.count(), turn.key, turn.step);
    team.each(size, [&](int j) { turn.values[j] = turn.partial.greedy(turn.sample[j]); });
    team.sync();
    auto value = [&](int j) { return turn.values[j]; };
    return turn.sample[choose_restricted<T>(team, size, 0, turn.random(), value)];
  }
};

template <class Model>
using SampleGreedy = Construct<Model, BySample>;

}  // namespace gg
