// Sample greedy construction (Resende and Werneck, 2004), which is Algorithm 4 of the chapter.
//
// Each step adds the best of a sample of distinct candidates, and breaks ties at random. Only the
// sample is evaluated, so the cost of a step does not grow with n.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

struct BySample {
  i64 largest;  // This is the largest sample size in the batch.
  GG_FIELDS(largest)

  GG_FN int samples() const { return int(largest); }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const int size = int(lesser<i64>(choice.parameter, choice.partial.count()));
    choose_distinct(team, choice.sample, size, choice.partial.count(), choice.key, choice.step);
    team.each(size, [&](int j) {
      choice.candidates.values[j] = choice.partial.greedy(choice.sample[j]);
    });
    team.sync();
    auto value = [&](int j) { return choice.value(j); };
    return choice.sample[choose_restricted<T>(team, size, 0, choice.random(), value)];
  }
};

template <class Formulation>
using SampleGreedy = Construct<Formulation, BySample>;

}  // namespace gg
