// Section 3.8: pure greedy on costs that each trajectory perturbs once, element by element.
#pragma once

#include "construction/base.h"

namespace gg {

struct ByNoise {
  i64 unused;  // a kernel's arguments are all 8 bytes, and an empty struct is not
  GG_FIELDS(unused)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const int n = choice.score_all(team);
    const Range<T> range = range_of<T>(team, n, [&](int slot) { return choice.value(slot); });
    // Small integers are scaled up first, or the noise would round to nothing.
    const i64 scale = greater<i64>(range.most, -i64(range.least)) < kOne ? 1 << 20 : 1;
    return choose_restricted<i64>(team, n, 0, choice.random(), [&](int slot) {
      const i64 value = choice.value(slot) * scale;
      const i64 reach = portion(greater(value, -value), choice.parameter);
      return value - reach + portion(2 * reach, draw(choice.key, -1, choice.partial.element(slot)));
    });
  }
};

template <class Model>
using Perturbation = Construct<Model, ByNoise>;

}  // namespace gg
