// Section 3.8: pure greedy on costs that each trajectory perturbs once, element by element.
#pragma once

#include "construction/base.h"

namespace gg {

struct ByNoise {
  i64 unused;  // a kernel's arguments are all 8 bytes, and an empty struct is not

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Turn<Partial, T>& turn) const {
    const int n = turn.score_all(team);
    const Range<T> range = range_of<T>(team, n, [&](int slot) { return turn.value(slot); });
    // Small integers are scaled up first, or the noise would round to nothing.
    const i64 scale = greater<i64>(range.most, -i64(range.least)) < kOne ? 1 << 20 : 1;
    return choose_restricted<i64>(team, n, 0, turn.random(), [&](int slot) {
      const i64 value = turn.value(slot) * scale;
      const i64 reach = portion(greater(value, -value), turn.parameter);
      return value - reach + portion(2 * reach, draw(turn.key, -1, turn.partial.element(slot)));
    });
  }
};

template <class Model>
using Perturbation = Construct<Model, ByNoise>;

}  // namespace gg
