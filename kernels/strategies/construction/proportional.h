// Sections 3.4 and 3.6: draws in proportion to a weight that falls with the greedy value.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

// Both rules first scale g - min g to the range 0 to kGrades.
constexpr i64 kGrades = 1 << 15;

template <class T>
struct Grades {
  T least;
  i64 span;
  int shift = 0;

  GG_FN explicit Grades(Range<T> range) : least(range.least), span(i64(range.most) - range.least) {
    while (span >> shift >= kOne) shift += 8;
    span = greater<i64>(span >> shift, 1);
  }

  GG_FN i64 operator()(T value) const { return ((i64(value) - least) >> shift) * kGrades / span; }
};

struct ByInverse {
  const i64* frequency;  // [elements]: for long-term memory, 0 to kGrades
  i64 greed;             // its lambda, times 256; negative for the proportional rule
  GG_FIELDS(frequency, greed)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const Range<T> range = choice.candidates.range(team);
    const Grades<T> grade(range);
    const T cutoff = range.cutoff(choice.parameter);
    const i64 offset = greater<i64>(portion(kGrades, choice.parameter), 1);
    const T top = greed < 0 ? range.most : cutoff;
    return choice.candidates.template draw<i64>(
        team, top, {range.least, range.most}, choice.random(), [&](int slot) -> i64 {
          const T value = choice.value(slot);
          if (greed < 0) return kOne / (grade(value) + offset);
          if (value > cutoff) return 0;
          return 1 + greed * (kGrades - grade(value)) / 256 +
                 frequency[choice.partial.element(slot)];
        });
  }
};

template <class Formulation>
using Proportional = Construct<Formulation, ByInverse>;

}  // namespace gg
