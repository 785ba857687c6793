// Algorithm 3: adds the candidate that a rule chooses until none is left.
#pragma once

#include "backends/launcher.h"
#include "problems/protocol.h"

namespace gg {

// What a rule knows of the step that it chooses for.
template <class Partial, class Greedy>
struct Choice {
  const Partial& partial;
  Greedy* values;  // scratch for each sample, or for each slot if the rule takes no samples
  i32* sample;     // scratch for each sample
  i64 key, step, parameter;

  GG_FN i64 random(i64 k = 0) const { return draw(key, step, k); }

  GG_FN Greedy value(int slot) const { return values[slot]; }

  // Scores every candidate once, so that later passes are plain vector loops.
  GG_FN int score_all(Team& team) const {
    team.each(partial.count(), [&](int slot) { values[slot] = partial.greedy(slot); });
    team.sync();
    return partial.count();
  }
};

template <class Model, class Rule>
struct Construct {
  Model model;
  const i64* keys;           // [batch]
  const i64* parameters;     // [batch]: each trajectory's own alpha, sample size or the like
  typename Model::Value* x;  // [batch, pitch], out
  i64 pitch;
  Rule rule;
  GG_FIELDS(model, keys, parameters, x, pitch, rule)

  struct Run {
    using Greedy = typename Model::Greedy;
    Copy<Construct> k;
    const i64 row;
    typename Model::Partial partial;
    Greedy* const values;
    i32* const sample;

    GG_FN Run(const Construct& kernel, Rows rows, Arena& arena)
        : k(kernel),
          row(rows.first),
          partial(k.model, arena),
          values(arena.take<Greedy>(k.rule.samples() ? k.rule.samples() : k.model.slots())),
          sample(arena.take<i32>(k.rule.samples())) {}

    template <class F>
    GG_FN void scalars(F f) {
      partial.scalars(f);
    }

    GG_FN void start(Team& team) { partial.begin(team); }

    GG_FN bool step(Team& team, i64 t) {
      if (partial.count() == 0) return false;
      const Choice<typename Model::Partial, Greedy> choice{partial,     values, sample,
                                                           k.keys[row], t,      k.parameters[row]};
      partial.add(team, k.rule.choose(team, choice));
      return true;
    }

    GG_FN void finish(Team& team) { partial.store(team, k.x + row * k.pitch); }
  };
};

}  // namespace gg
