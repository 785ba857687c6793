// Weighted partial MAX-SAT. The array code is gpugrasp/problems/maxsat/formulation.py.
//
// The construction is greedy by the rule of Johnson (1974). The weighted search is our own tabu
// search, which weights violated clauses as the breakout method of Morris (1993) does. Its weights
// only steer: `cost` is always the true one.
#pragma once

#include "problems/clauses/formula.h"

namespace gg {

template <class T>
struct MaxSat {
  using Value = i8;
  using Delta = T;
  using Greedy = T;
  using State = ClauseState;
  static constexpr int kWindow = 256;  // A weighted step looks at this many variables.
  static constexpr int kFirstObjectiveWeight = 16;

  Formula f;
  ReadOnly<i64> scaled_weights;  // [m]: In these, for construction, hard clauses far outweigh soft.
  ReadOnly<i64> scaled_linear;   // [n]: This is the cost of a 1, on that scale.
  i64 shift;                     // This brings costs to the scale of the hard clauses' weights.
  i64 soft_cap;                  // A shifted delta is capped at this, in case of a big-M.
  i64 increment, tenure;
  GG_FIELDS(f, scaled_weights, scaled_linear, shift, soft_cap, increment, tenure)

  GG_FN int size() const { return int(f.n); }
  GG_FN int moves() const { return size(); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return 2 * size(); }
  GG_FN int stride() const { return 1; }

  // Johnson's rule: a clause counts half as much for each other literal that could still satisfy
  // it. Slot 2k + b sets the k-th open variable to b.
  struct Partial {
    static constexpr bool kLocal = true;
    Copy<MaxSat> formulation;
    i32* const open_literals;       // [m]: A clause that is already satisfied has 0.
    i32 *const open, *const place;  // These list the open variables, and where each is.
    Value* const x;
    i64 left = 0;

    GG_FN Partial(const MaxSat& m, Arena& arena)
        : formulation(m),
          open_literals(arena.take<i32>(m.f.m)),
          open(arena.take<i32>(m.f.n)),
          place(arena.take<i32>(m.f.n)),
          x(arena.take<Value>(m.f.n)) {}

    GG_FN bool local() const { return formulation.f.local(); }

    template <class F>
    GG_FN void changed(int slot, int element, F f) const {
      auto both = [&](int at) {
        if (at < left) f(2 * at), f(2 * at + 1);
      };
      both(slot >> 1);
      formulation.f.neighbours(element >> 1, [&](int v) { both(place[v]); });
    }

    template <class F>
    GG_FN void scalars(F f) {
      f(left);
    }

    GG_FN void begin(Team& team) {
      left = formulation.f.n;
      team.each(int(formulation.f.m),
                [&](int c) { open_literals[c] = formulation.f.literals.length(c); });
      team.each(formulation.size(), [&](int v) { open[v] = place[v] = v, x[v] = 0; });
      team.sync();
    }

    GG_FN int count() const { return 2 * int(left); }
    GG_FN int element(int slot) const { return 2 * open[slot >> 1] + (slot & 1); }

    GG_FN Greedy greedy(int slot) const {
      const int v = open[slot >> 1];
      i64 value = formulation.scaled_linear[v];
      for (int k = 0, degree = formulation.f.occurrences.length(v); k < degree; ++k) {
        const int entry = formulation.f.occurrences.at(v, k), c = entry >> 1;
        const i64 share = open_literals[c]
                              ? formulation.scaled_weights[c] >> lesser(open_literals[c] - 1, 40)
                              : 0;
        value += entry & 1 ? share : -share;
      }
      return slot & 1 ? value : -value;
    }

    GG_FN void add(Team& team, int slot) {
      const int v = open[slot >> 1], bit = slot & 1;
      team.sync();
      --left;
      if (team.leader()) {
        x[v] = bit, open[slot >> 1] = open[left];
        place[open[left]] = slot >> 1, place[v] = formulation.size();
      }
      team.each(formulation.f.occurrences.length(v), [&](int k) {
        const int entry = formulation.f.occurrences.at(v, k), c = entry >> 1;
        open_literals[c] = bit ^ (entry & 1) ? 0 : greater(open_literals[c] - 1, 0);
      });
      team.sync();
    }

    GG_FN void store(Team& team, Value* out) {
      team.each(formulation.size(), [&](int v) { out[v] = x[v]; });
    }
  };

  // Tabu search on the weight of the violated clauses plus a multiple of the objective. A step
  // looks at a window of variables around one of a random violated clause. Where no flip in it
  // improves, the violated clauses gain weight or, if there are none, the objective does.
  struct Weighted : ScoredSolution<true> {
    Copy<MaxSat> formulation;
    i32* const tabu_until;
    i64 objective_weight = kFirstObjectiveWeight;

    GG_FN Weighted(const MaxSat& m, Arena& arena)
        : ScoredSolution(m.f, arena), formulation(m), tabu_until(arena.take<i32>(m.f.n)) {}

    template <class F>
    GG_FN void scalars(F visit) {
      visit(objective), visit(violated), visit(objective_weight);
    }

    GG_FN i64 cost() const { return f.penalty(objective, violated); }

    GG_FN void load(Team& team, const Value* in) {
      team.each(formulation.size(), [&](int v) { tabu_until[v] = 0; });
      ScoredSolution::load(team, in);
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64, i64) {
      const int n = formulation.size(), width = lesser(n, int(kWindow));
      int first = 0;
      if (n > width) {
        int centre = int(portion(n, draw(key, t, 1)));
        if (violated) {
          const int c = draw_violated(team, draw(key, t, 3));
          centre = f.literals.at(c, int(portion(f.literals.length(c), draw(key, t, 1)))) >> 1;
        }
        first = lesser(greater(centre - width / 2, 0), n - width);
      }
      i64 least;
      const int v =
          first +
          team.argmin_once<i64>(width, int(portion(width, draw(key, t, 0))), least, [&](int k) {
            const i64 cost = soft[first + k] >> formulation.shift;
            const i64 value =
                hard[first + k] +
                clamp(cost, -formulation.soft_cap, formulation.soft_cap) * objective_weight;
            return tabu_until[first + k] > t ? blocked<i64> : value;
          });
      if (least == blocked<i64>) return;
      if (least >= 0 && violated) increase_weights(team, formulation.increment);
      if (least >= 0 && !violated) ++objective_weight;
      if (team.leader()) tabu_until[v] = int(t + 2 + portion(formulation.tenure, draw(key, t, 2)));
      flip(team, v);
    }
  };
};

using MaxSat64 = MaxSat<i64>;

}  // namespace gg
