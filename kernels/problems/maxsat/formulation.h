// Weighted partial MAX-SAT. The array code is gpugrasp/problems/maxsat/formulation.py.
#pragma once

#include "problems/clauses/formula.h"

namespace gg {

template <class T>
struct MaxSat {
  using Value = i8;
  using Delta = T;
  using Greedy = T;
  using State = ClauseState;
  static constexpr int kWindow = 256;  // variables that a weighted step looks at
  static constexpr int kFirstPressure = 16;

  Formula f;
  ReadOnly<i64>
      scaled_weights;  // [m]: weights scaled for construction, where hard clauses come first
  ReadOnly<i64> scaled_linear;  // [n]: the cost of a 1, on that scale
  i64 shift;                    // brings costs to the scale of the hard weights
  i64 most_soft;                // on that scale; a big-M is cut off here
  i64 increment, tenure;
  GG_FIELDS(f, scaled_weights, scaled_linear, shift, most_soft, increment, tenure)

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
    i32* const chances;             // a clause's open literals, or 0 once it is satisfied
    i32 *const open, *const place;  // the open variables, and where each is among them
    Value* const x;
    i64 left = 0;

    GG_FN Partial(const MaxSat& m, Arena& arena)
        : formulation(m),
          chances(arena.take<i32>(m.f.m)),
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
                [&](int c) { chances[c] = formulation.f.literals.length(c); });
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
        const i64 share =
            chances[c] ? formulation.scaled_weights[c] >> lesser(chances[c] - 1, 40) : 0;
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
        chances[c] = bit ^ (entry & 1) ? 0 : greater(chances[c] - 1, 0);
      });
      team.sync();
    }

    GG_FN void store(Team& team, Value* out) {
      team.each(formulation.size(), [&](int v) { out[v] = x[v]; });
    }
  };

  // Tabu search on hard weight + pressure * cost, in a window around a broken clause. Where no
  // flip improves that, the broken clauses gain weight or, if there are none, the pressure rises.
  struct Weighted : Tally<true> {
    Copy<MaxSat> formulation;
    i32* const until;
    i64 pressure = kFirstPressure;

    GG_FN Weighted(const MaxSat& m, Arena& arena)
        : Tally(m.f, arena), formulation(m), until(arena.take<i32>(m.f.n)) {}

    template <class F>
    GG_FN void scalars(F visit) {
      visit(objective), visit(broken), visit(pressure);
    }

    GG_FN i64 cost() const { return f.penalty(objective, broken); }

    GG_FN void load(Team& team, const Value* in) {
      team.each(formulation.size(), [&](int v) { until[v] = 0; });
      Tally::load(team, in);
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64, i64) {
      const int n = formulation.size(), width = lesser(n, int(kWindow));
      int first = 0;
      if (n > width) {
        int centre = int(portion(n, draw(key, t, 1)));
        if (broken) {
          const int c = draw_broken(team, draw(key, t, 3));
          centre = f.literals.at(c, int(portion(f.literals.length(c), draw(key, t, 1)))) >> 1;
        }
        first = lesser(greater(centre - width / 2, 0), n - width);
      }
      i64 least;
      const int v =
          first +
          team.argmin_once<i64>(width, int(portion(width, draw(key, t, 0))), least, [&](int k) {
            const i64 cost = soft[first + k] >> formulation.shift;
            const i64 value = hard[first + k] +
                              clamp(cost, -formulation.most_soft, formulation.most_soft) * pressure;
            return until[first + k] > t ? blocked<i64> : value;
          });
      if (least == blocked<i64>) return;
      if (least >= 0 && broken) press(team, formulation.increment);
      if (least >= 0 && !broken) ++pressure;
      if (team.leader()) until[v] = int(t + 2 + portion(formulation.tenure, draw(key, t, 2)));
      flip(team, v);
    }
  };
};

using MaxSat64 = MaxSat<i64>;

}  // namespace gg
