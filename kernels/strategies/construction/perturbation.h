// Construction with cost perturbation, from section 3.8 of the chapter, which likens it to the
// noising method of Charon and Hudry (1993). Our variant adds the best candidate after multiplying
// each greedy value by a random factor.
//
// An element's factor depends only on the key, so it is the same at every step.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

// Small integers are scaled up by this many bits, or the noise would round to nothing.
constexpr int kScaleBits = 20;

struct ByNoise {
  i64 unused;  // A kernel's arguments all take 8 bytes, which an empty struct does not.
  GG_FIELDS(unused)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const Range<T> range = choice.candidates.range(team);
    const i64 scale = greater<i64>(range.most, -i64(range.least)) < kOne ? 1 << kScaleBits : 1;
    auto noisy = [&](int slot) {
      const i64 value = choice.value(slot) * scale;
      const i64 reach = portion(greater(value, -value), choice.parameter);
      return value - reach + portion(2 * reach, draw(choice.key, -1, choice.partial.element(slot)));
    };
    // Noise changes a value by a share of itself, so none above `top` can beat a least one below 0.
    // The bound is loosened a little, to allow for rounding.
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
