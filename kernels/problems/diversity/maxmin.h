// This is max-min diversity, with a tabu search on its conflicts. The array twin is
// gpugrasp/problems/diversity/maxmin.py. Most swaps leave the least distance as it is, so the cost
// also counts the pairs that have it. Distances are given as ranks.
//
// The search is our own variant of drop-add tabu search (Porumbel, Hao and Glover, 2011). Two items
// conflict if they are no further apart than the closest pair of the best solution so far. Each
// step drops the member with the most conflicts, and adds the item with the fewest. A solution with
// no conflicts is a new best, and raises the threshold. After every step, `conflicts` counts each
// item's conflicts with the members, and `violations` counts those among the members.
#pragma once

#include "problems/diversity/subset.h"

namespace gg {

// This holds the least of some distances, and how many of them are that small.
struct Closest {
  i32 distance, count;

  GG_FN Closest with(Closest other) const {
    const i32 least = lesser(distance, other.distance);
    return {least, (distance == least ? count : 0) + (other.distance == least ? other.count : 0)};
  }
};

template <class T>
struct MaxMin : Diversity<T> {
  using Value = i8;
  using Delta = i64;
  using Partial = SubsetPartial<MaxMin>;
  using Diversity<T>::n, Diversity<T>::k, Diversity<T>::distances, Diversity<T>::row;
  // The diagonal holds this. It is above every rank of a distance, and below blocked<T>.
  static constexpr T kNoDistance = 2147483646;

  i64 tenure;  // The search on conflicts uses this.
  GG_FIELDS(n, k, distances, tenure)

  // One rank of distance outweighs any number of pairs.
  GG_FN i64 cost_of(Closest pairs) const { return pairs.count - pairs.distance * (k * k / 2); }

  GG_FN static T after_adding(T value, T distance, bool first) {
    return first ? -distance : greater<T>(value, -distance);
  }

  GG_FN Closest closest_pairs(Team& team, const i32* members) const {
    auto least_from = [&](int slot) {
      Closest found{kNoDistance, 0};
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
    Closest *const first,
        *const second;    // These are each item's two least distances to the members.
    Closest* const rest;  // For each slot, this is the closest pair of the other members.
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

    // Returns an item's least distance to the members other than `member`.
    GG_FN Closest without(int item, int member) const {
      const Closest near = first[item];
      if (formulation.row(member)[item] != near.distance) return near;
      return near.count > 1 ? Closest{near.distance, near.count - 1} : second[item];
    }

    GG_FN void refresh(Team& team) {
      team.each(n, [&](int i) { first[i] = second[i] = {kNoDistance, 0}; });
      for (int slot = 0; slot < k; ++slot) {
        const auto row = formulation.row(members[slot]);
        team.each(n, [&](int i) { first[i] = first[i].with({row[i], 1}); });
      }
      for (int slot = 0; slot < k; ++slot) {
        const auto row = formulation.row(members[slot]);
        team.each(n, [&](int i) {
          second[i] = second[i].with({row[i] == first[i].distance ? kNoDistance : row[i], 1});
        });
      }
      team.sync();
      team.each(k, [&](int slot) {
        Closest found{kNoDistance, 0};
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
      return rest[slot].distance == kNoDistance ? -blocked<i64>
                                                : formulation.cost_of(rest[slot]) - cost;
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

  struct Weighted : SubsetState<i32> {
    Copy<MaxMin> formulation;
    i32 *const conflicts, *const until;  // [n]: An item is tabu before the step `until`.
    // `record` is the cost if the solution is a new best, and is otherwise blocked.
    i64 threshold = 0, violations = 0, record = 0;

    GG_FN Weighted(const MaxMin& m, Arena& arena)
        : SubsetState<i32>(m.n, m.k, arena),
          formulation(m),
          conflicts(arena.take<i32>(m.n)),
          until(arena.take<i32>(m.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(threshold), f(violations), f(record);
    }

    GG_FN i64 cost() const { return record; }

    GG_FN void count_conflicts(Team& team, int item, int sign) {
      const auto row = formulation.row(item);
      const T limit = T(threshold);
      team.each(n, [&](int i) { conflicts[i] += row[i] <= limit ? sign : 0; });
    }

    GG_FN void raise_threshold(Team& team) {
      const Closest pairs = formulation.closest_pairs(team, members);
      threshold = pairs.distance, violations = pairs.count, record = formulation.cost_of(pairs);
      team.each(n, [&](int i) { conflicts[i] = 0; });
      for (int slot = 0; slot < k; ++slot) count_conflicts(team, members[slot], 1);
      team.sync();
    }

    GG_FN void load(Team& team, const Value* x) {
      team.each(n, [&](int i) { until[i] = 0; });
      list_members(team, x);
      raise_threshold(team);
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64, i64) {
      // With this penalty, a tabu item is chosen only if all are tabu.
      const int now = int(t), tabu_penalty = 2 * n;
      int most, fewest;
      const int slot = team.argmin<int>(k, int(portion(k, draw(key, t, 0))), most, [&](int s) {
        return (until[members[s]] > now ? tabu_penalty : 0) - conflicts[members[s]];
      });
      const int out = members[slot];
      violations -= conflicts[out];
      team.sync();
      count_conflicts(team, out, -1);
      if (team.leader()) {
        inside[out] = 0;
        until[out] = now + 1 + int(portion(2 * formulation.tenure, draw(key, t, 2)));
      }
      team.sync();
      const int in = team.argmin<int>(n, int(portion(n, draw(key, t, 1))), fewest, [&](int i) {
        return conflicts[i] + (until[i] > now ? tabu_penalty : 0) + inside[i] * 2 * tabu_penalty;
      });
      violations += fewest % tabu_penalty;
      count_conflicts(team, in, 1);
      if (team.leader()) {
        inside[in] = 1, members[slot] = in;
        until[in] = now + 1 + int(portion(formulation.tenure, draw(key, t, 3)));
      }
      team.sync();
      record = blocked<i64>;
      if (!violations) raise_threshold(team);
    }
  };
};

using MaxMin32 = MaxMin<i32>;

}  // namespace gg
