// Section 3.8: pure greedy on costs that each trajectory perturbs once, element by element.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

struct ByNoise {
  i64 unused;  // a kernel's arguments are all 8 bytes, and an empty struct is not
  GG_FIELDS(unused)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const Range<T> range = choice.candidates.range(team);
    // Small integers are scaled up first, or the noise would round to nothing.
    const i64 scale = greater<i64>(range.most, -i64(range.least)) < kOne ? 1 << 20 : 1;
    auto noisy = [&](int slot) {
      const i64 value = choice.value(slot) * scale;
      const i64 reach = portion(greater(value, -value), choice.parameter);
      return value - reach + portion(2 * reach, draw(choice.key, -1, choice.partial.element(slot)));
    };
    // Noise changes a value by a share of itself, so none above `top` can beat a least one below 0.
    const double share = double(choice.parameter) / kOne;
    const double beaten = 0.999 * double(range.least) * (1 - share) / (1 + share) + 2;
    const T top = range.least < 0 && beaten < double(range.most) ? T(beaten) : range.most;
    const i64 least = choice.candidates.least_up_to(team, top, noisy);
    return choice.candidates.template draw<int>(
        team, top, {least, choice.step}, choice.random(),
        [&](int slot) { return int(choice.value(slot) <= top && noisy(slot) == least); });
  }
};

template <class Formulation>
using Perturbation = Construct<Formulation, ByNoise>;

}  // namespace gg
