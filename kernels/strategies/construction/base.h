// Algorithm 3: adds the candidate that a rule chooses until none is left.
#pragma once

#include "backends/launcher.h"
#include "strategies/construction/candidates.h"

namespace gg {

// What a rule knows of the step that it chooses for.
template <class Partial, class Greedy>
struct Choice {
  const Partial& partial;
  const Candidates<Partial, Greedy>& candidates;  // for a rule that takes samples, mere scratch
  i32* sample;                                    // scratch for each sample
  i64 key, step, parameter;

  GG_FN i64 random(i64 k = 0) const { return draw(key, step, k); }

  GG_FN Greedy value(int slot) const { return candidates.values[slot]; }
};

template <class Formulation, class Rule>
struct Construct {
  Formulation formulation;
  const i64* keys;                 // [batch]
  const i64* parameters;           // [batch]: each trajectory's own alpha, sample size or the like
  typename Formulation::Value* x;  // [batch, pitch], out
  i64 pitch;
  Rule rule;
  GG_FIELDS(formulation, keys, parameters, x, pitch, rule)

  struct Run {
    using Greedy = typename Formulation::Greedy;
    Copy<Construct> k;
    const i64 row;
    typename Formulation::Partial partial;
    const Candidates<typename Formulation::Partial, Greedy> candidates;
    i32* const sample;

    GG_FN Run(const Construct& kernel, Rows rows, Arena& arena)
        : k(kernel),
          row(rows.first),
          partial(k.formulation, arena),
          candidates(partial, k.rule.samples() ? k.rule.samples() : k.formulation.slots(), keeps(),
                     arena),
          sample(arena.take<i32>(k.rule.samples())) {}

    GG_FN bool keeps() const {
      if constexpr (kIsLocal<typename Formulation::Partial>)
        return !k.rule.samples() && partial.local();
      return false;
    }

    template <class F>
    GG_FN void scalars(F f) {
      partial.scalars(f);
    }

    GG_FN void start(Team& team) { partial.begin(team); }

    GG_FN bool step(Team& team, i64 t) {
      if (partial.count() == 0) return false;
      const Choice<typename Formulation::Partial, Greedy> choice{
          partial, candidates, sample, k.keys[row], t, k.parameters[row]};
      if (!k.rule.samples()) candidates.score_all(team, t);
      const int slot = k.rule.choose(team, choice);
      const int element = candidates.kept() ? partial.element(slot) : 0;
      partial.add(team, slot);
      candidates.update(team, slot, element);
      return true;
    }

    GG_FN void finish(Team& team) { partial.store(team, k.x + row * k.pitch); }
  };
};

}  // namespace gg
