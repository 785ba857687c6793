// Two constructions that draw a candidate in proportion to a weight. In proportional greedy
// construction (Resende and Werneck, 2004; section 3.4 of the chapter), the weight falls with the
// greedy value g. With long-term memory (Fleurent and Glover, 1999; section 3.6), it also grows
// with the share of elite solutions that hold the element.
//
// Weights are integers, and the best candidate's weight is never 0.
#pragma once

#include "strategies/construction/base.h"

namespace gg {

// Both rules first scale g - min g to the range 0 to kGrades.
constexpr i64 kGrades = 1 << 15;
constexpr i64 kLambdaUnit = 256;  // This stands for a lambda of 1.

template <class T>
struct Grades {
  T least;
  i64 span;
  int shift = 0;

  GG_FN explicit Grades(Range<T> range) : least(range.least), span(i64(range.most) - range.least) {
    // A wide range loses some bytes, so that the product below fits in 64 bits.
    while (span >> shift >= kOne) shift += 8;
    span = greater<i64>(span >> shift, 1);
  }

  GG_FN i64 operator()(T value) const { return ((i64(value) - least) >> shift) * kGrades / span; }
};

struct ByInverse {
  const i64* frequency;  // [elements]: For long-term memory, this runs from 0 to kGrades.
  i64 lambda_units;      // This is negative for the proportional rule.
  GG_FIELDS(frequency, lambda_units)

  GG_FN int samples() const { return 0; }

  template <class Partial, class T>
  GG_FN int choose(Team& team, const Choice<Partial, T>& choice) const {
    const Range<T> range = choice.candidates.range(team);
    const Grades<T> grade(range);
    const T cutoff = range.cutoff(choice.parameter);
    const i64 offset = greater<i64>(portion(kGrades, choice.parameter), 1);
    const T top = lambda_units < 0 ? range.most : cutoff;
    return choice.candidates.template draw<i64>(
        team, top, {range.least, range.most}, choice.random(), [&](int slot) -> i64 {
          const T value = choice.value(slot);
          if (lambda_units < 0) return kOne / (grade(value) + offset);
          if (value > cutoff) return 0;
          return 1 + lambda_units * (kGrades - grade(value)) / kLambdaUnit +
                 frequency[choice.partial.element(slot)];
        });
  }
};

template <class Formulation>
using Proportional = Construct<Formulation, ByInverse>;

}  // namespace gg
