// Set cover: rows are hard clauses, and columns are variables.
// The array code is gpugrasp/problems/setcover/formulation.py.
//
// The construction is our own variant of the greedy rule of Chvatal (1979). It takes the rows in
// order, and compares only the columns of `row`, the first uncovered one.
#pragma once

#include "problems/clauses/formula.h"

namespace gg {

template <class T>
struct SetCover {
  using Value = i8;
  using Delta = T;
  using Greedy = T;
  using State = ClauseState;

  Formula f;
  ReadOnly<i64> scaled_costs;   // [n]: The construction uses these.
  ReadOnly<i32> inverse_costs;  // [n]: These are the bits of floats in proportion to 1 / cost.
  i64 max_weight;               // This limits a row's weight, so that scores fit 32 bits.
  i64 block_bits;               // In the weighted search, 2^this columns share a bound.
  i64 least_cost;
  GG_FIELDS(f, scaled_costs, inverse_costs, max_weight, block_bits, least_cost)

  GG_FN int size() const { return int(f.n); }
  GG_FN int moves() const { return size(); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return 1; }

  // The candidates are the columns of the first uncovered row, by cost per newly covered row.
  struct Partial {
    Copy<SetCover> formulation;
    i8* const covered;
    Value* const x;
    i64 row = 0;

    GG_FN Partial(const SetCover& m, Arena& arena)
        : formulation(m), covered(arena.take<i8>(m.f.m)), x(arena.take<Value>(m.f.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(row);
    }

    GG_FN void begin(Team& team) {
      team.each(int(formulation.f.m), [&](int r) { covered[r] = 0; });
      team.each(formulation.size(), [&](int j) { x[j] = 0; });
      team.sync();
    }

    GG_FN int count() const {
      return row < formulation.f.m ? formulation.f.literals.length(int(row)) : 0;
    }
    GG_FN int element(int slot) const { return formulation.f.literals.at(int(row), slot) >> 1; }

    GG_FN Greedy greedy(int slot) const {
      const int j = element(slot);
      int gain = 0;
      for (int k = 0, length = formulation.f.occurrences.length(j); k < length; ++k)
        gain += !covered[formulation.f.occurrences.at(j, k) >> 1];
      return formulation.scaled_costs[j] / gain;
    }

    GG_FN void add(Team& team, int slot) {
      const int j = element(slot);
      team.sync();
      if (team.leader()) x[j] = 1;
      team.each(formulation.f.occurrences.length(j),
                [&](int k) { covered[formulation.f.occurrences.at(j, k) >> 1] = 1; });
      team.sync();
      row = team.next(int(row), int(formulation.f.m), [&](int r) { return !covered[r]; });
    }

    // If time ran out, each uncovered row takes its first column.
    GG_FN void store(Team& team, Value* out) {
      while (count()) add(team, 0);
      team.each(formulation.size(), [&](int j) { out[j] = x[j]; });
    }
  };

  struct Weighted;  // weighted.h defines this.
};

using SetCover64 = SetCover<i64>;

}  // namespace gg
