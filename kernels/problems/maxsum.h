// Max-sum diversity, with the sum negated. The array code is gpugrasp/problems/diversity/.
#pragma once

#include "problems/subset.h"

namespace gg {

template <class T>
struct MaxSum {
  using Value = i8;
  using Delta = T;
  using Greedy = T;
  using Partial = SubsetPartial<MaxSum>;

  i64 n, k;
  ReadOnly<T> distances;  // symmetric, not negative, with a zero diagonal
  GG_FIELDS(n, k, distances)

  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(k * n); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return 2; }
  GG_FN ReadOnly<T> row(int item) const { return distances + item * n; }
  GG_FN static T joined(T value, T distance, bool) { return value - distance; }

  struct State : SubsetState<T> {
    Copy<MaxSum> model;
    T* const sums;  // of each item's distances to the members
    i64 cost = 0;
    i64 most = 0;  // the largest sum outside

    GG_FN State(const MaxSum& m, Arena& arena)
        : SubsetState<T>(m.n, m.k, arena), model(m), sums(arena.take<T>(m.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost), f(most);
    }

    GG_FN void find_most(Team& team) {
      most = -team.min<T>(this->n, [&](int i) { return T(-sums[i] & (this->inside[i] - 1)); });
    }

    GG_FN void load(Team& team, const Value* x) {
      team.each(this->n, [&](int i) { sums[i] = 0; });
      this->list_members(team, x);
      for (int slot = 0; slot < this->k; ++slot) {
        const auto row = model.row(this->members[slot]);
        team.each(this->n, [&](int i) { sums[i] += row[i]; });
      }
      cost = -team.sum<i64>(this->n, [&](int i) { return i64(sums[i]) * x[i]; }) / 2;
      find_most(team);
    }

    GG_FN Delta bound(int slot) const { return sums[this->members[slot]] - T(most); }

    GG_FN Delta delta(Move m) const {
      const int out = this->members[m.row];
      const T change = sums[out] + model.row(out)[m.column] - sums[m.column];
      return only_if(!this->inside[m.column], change);
    }

    GG_FN void apply(Team& team, Move m) {
      const auto out = model.row(this->members[m.row]), in = model.row(m.column);
      cost += delta(m);
      team.sync();
      if (team.leader()) this->exchange(m.row, m.column);
      team.each(this->n, [&](int i) { sums[i] += in[i] - out[i]; });
      team.sync();
      find_most(team);
    }
  };
};

using MaxSum32 = MaxSum<i32>;
using MaxSum64 = MaxSum<i64>;

}  // namespace gg
