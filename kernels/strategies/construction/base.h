// Greedy randomised construction (Feo and Resende, 1989), which is Algorithm 3 of the chapter. The
// array twin of each header here has the same name, in gpugrasp/strategies/construction/.
//
// Each step adds the candidate that a rule chooses, until no candidate is left. A rule has:
//   samples()             returns its largest sample, or 0 if it needs every greedy value.
//   choose(team, choice)  returns a slot below partial.count(), which is the same in all threads.
#pragma once

#include "backends/launcher.h"
#include "strategies/construction/candidates.h"

namespace gg {

// This is what a rule knows when it chooses a candidate.
template <class Partial, class Greedy>
struct Choice {
  const Partial& partial;
  const Candidates<Partial, Greedy>& candidates;  // A rule that samples fills in the values.
  i32* sample;                                    // This is scratch space for the sample.
  i64 key, step, parameter;

  GG_FN i64 random(i64 k = 0) const { return draw(key, step, k); }

  GG_FN Greedy value(int slot) const { return candidates.values[slot]; }
};

template <class Formulation, class Rule>
struct Construct {
  Formulation formulation;
  const i64* keys;                 // [batch]
  const i64* parameters;           // [batch]: This is each row's alpha, sample size or the like.
  typename Formulation::Value* x;  // [batch, pitch]: This is the output.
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
          candidates(partial, k.rule.samples() ? k.rule.samples() : k.formulation.slots(), caches(),
                     arena),
          sample(arena.take<i32>(k.rule.samples())) {}

    GG_FN bool caches() const {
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
      if (!k.rule.samples()) candidates.evaluate_all(team, t);
      const int slot = k.rule.choose(team, choice);
      const int element = candidates.cached() ? partial.element(slot) : 0;
      partial.add(team, slot);
      candidates.update(team, slot, element);
      return true;
    }

    GG_FN void finish(Team& team) { partial.store(team, k.x + row * k.pitch); }
  };
};

}  // namespace gg
