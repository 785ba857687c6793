// Max-min diversity. The array code is gpugrasp/problems/diversity/maxmin.py.
//
// Most swaps leave the least distance as it is, so the cost also counts the pairs that have it.
#pragma once

#include "problems/diversity/subset.h"

namespace gg {

// The least of some distances, and how many are that small.
struct Closest {
  i32 distance, count;

  GG_FN Closest with(Closest other) const {
    const i32 least = lesser(distance, other.distance);
    return {least, (distance == least ? count : 0) + (other.distance == least ? other.count : 0)};
  }
};

template <class T>
struct MaxMin {
  using Value = i8;
  using Delta = i64;
  using Greedy = T;
  using Partial = SubsetPartial<MaxMin>;
  static constexpr T kFar = 2147483646;  // above every rank of a distance, and below blocked

  i64 n, k;
  ReadOnly<T> distances;  // symmetric, with kFar on the diagonal
  i64 tenure;             // of the weighted search
  GG_FIELDS(n, k, distances, tenure)

  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(k * n); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return 2; }
  GG_FN ReadOnly<T> row(int item) const { return distances + item * n; }
  GG_FN i64 cost_of(Closest pairs) const { return pairs.count - pairs.distance * (k * k / 2); }

  GG_FN static T joined(T value, T distance, bool first) {
    return first ? -distance : greater<T>(value, -distance);
  }

  GG_FN Closest closest_pairs(Team& team, const i32* members) const {
    auto least_from = [&](int slot) {
      Closest found{kFar, 0};
      for (int other = 0; other < slot; ++other)
        found = found.with({row(members[slot])[members[other]], 1});
      return found;
    };
    const T least = team.min<T>(int(k), [&](int slot) { return least_from(slot).distance; });
    return {least, team.sum<int>(int(k), [&](int slot) {
              const Closest found = least_from(slot);
              return found.distance == least ? found.count : 0;
            })};
  }

  struct State : SubsetState<i8> {
    Copy<MaxMin> formulation;
    Closest *const first, *const second;  // each item's two least distances to the members
    Closest* const rest;                  // among the members, without each slot's
    i64 cost = 0;

    GG_FN State(const MaxMin& m, Arena& arena)
        : SubsetState<i8>(m.n, m.k, arena),
          formulation(m),
          first(arena.take<Closest>(m.n)),
          second(arena.take<Closest>(m.n)),
          rest(arena.take<Closest>(m.k)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost);
    }

    GG_FN Closest without(int item, int member) const {
      const Closest near = first[item];
      if (formulation.row(member)[item] != near.distance) return near;
      return near.count > 1 ? Closest{near.distance, near.count - 1} : second[item];
    }

    GG_FN void refresh(Team& team) {
      team.each(n, [&](int i) { first[i] = second[i] = {kFar, 0}; });
      for (int slot = 0; slot < k; ++slot) {
        const auto row = formulation.row(members[slot]);
        team.each(n, [&](int i) { first[i] = first[i].with({row[i], 1}); });
      }
      for (int slot = 0; slot < k; ++slot) {
        const auto row = formulation.row(members[slot]);
        team.each(n, [&](int i) {
          second[i] = second[i].with({row[i] == first[i].distance ? kFar : row[i], 1});
        });
      }
      team.sync();
      team.each(k, [&](int slot) {
        Closest found{kFar, 0};
        for (int other = 0; other < k; ++other)
          if (other != slot) found = found.with(without(members[other], members[slot]));
        rest[slot] = {found.distance, found.count / 2};
      });
      team.sync();
    }

    GG_FN void load(Team& team, const Value* x) {
      list_members(team, x);
      cost = formulation.cost_of(formulation.closest_pairs(team, members));
      refresh(team);
    }

    GG_FN Delta bound(int slot) const {
      return rest[slot].distance == kFar ? -blocked<i64> : formulation.cost_of(rest[slot]) - cost;
    }

    GG_FN Delta delta(Move m) const {
      if (inside[m.column]) return blocked<i64>;
      return formulation.cost_of(rest[m.row].with(without(m.column, members[m.row]))) - cost;
    }

    GG_FN void apply(Team& team, Move m) {
      cost += delta(m);
      team.sync();
      if (team.leader()) exchange(m.row, m.column);
      team.sync();
      refresh(team);
    }
  };

  // Takes "no pair as close as in the best solution" as constraints, and swaps to mend them:
  // out goes the member with the most conflicts, and in comes the item with the fewest.
  struct Weighted : SubsetState<i32> {
    Copy<MaxMin> formulation;
    i32 *const conflicts, *const until;
    i64 level = 0, broken = 0, reached = 0;

    GG_FN Weighted(const MaxMin& m, Arena& arena)
        : SubsetState<i32>(m.n, m.k, arena),
          formulation(m),
          conflicts(arena.take<i32>(m.n)),
          until(arena.take<i32>(m.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(level), f(broken), f(reached);
    }

    GG_FN i64 cost() const { return reached; }

    GG_FN void tally(Team& team, int item, int sign) {
      const auto row = formulation.row(item);
      const T limit = T(level);
      team.each(n, [&](int i) { conflicts[i] += row[i] <= limit ? sign : 0; });
    }

    GG_FN void raise_level(Team& team) {
      const Closest pairs = formulation.closest_pairs(team, members);
      level = pairs.distance, broken = pairs.count, reached = formulation.cost_of(pairs);
      team.each(n, [&](int i) { conflicts[i] = 0; });
      for (int slot = 0; slot < k; ++slot) tally(team, members[slot], 1);
      team.sync();
    }

    GG_FN void load(Team& team, const Value* x) {
      team.each(n, [&](int i) { until[i] = 0; });
      list_members(team, x);
      raise_level(team);
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64, i64) {
      const int now = int(t), late = 2 * n;  // a tabu item is taken only if all are
      int most, fewest;
      const int slot = team.argmin<int>(k, int(portion(k, draw(key, t, 0))), most, [&](int s) {
        return (until[members[s]] > now ? late : 0) - conflicts[members[s]];
      });
      const int out = members[slot];
      broken -= conflicts[out];
      team.sync();
      tally(team, out, -1);
      if (team.leader()) {
        inside[out] = 0;
        until[out] = now + 1 + int(portion(2 * formulation.tenure, draw(key, t, 2)));
      }
      team.sync();
      const int in = team.argmin<int>(n, int(portion(n, draw(key, t, 1))), fewest, [&](int i) {
        return conflicts[i] + (until[i] > now ? late : 0) + inside[i] * 2 * late;
      });
      broken += fewest % late;
      tally(team, in, 1);
      if (team.leader()) {
        inside[in] = 1, members[slot] = in;
        until[in] = now + 1 + int(portion(formulation.tenure, draw(key, t, 3)));
      }
      team.sync();
      reached = blocked<i64>;
      if (!broken) raise_level(team);
    }
  };
};

using MaxMin32 = MaxMin<i32>;

}  // namespace gg
