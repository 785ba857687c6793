// Max-sum diversity, with the sum negated. The array code is gpugrasp/problems/diversity/.
#pragma once

#include "problems/diversity/subset.h"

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
    static constexpr bool kShortlist = true;
    Copy<MaxSum> formulation;
    T* const sums;                   // of each item's distances to the members
    i32 *const weak, *const strong;  // the shortlist's slots and outsiders
    i64 slack = 1;
    i64 cost = 0;
    i64 most = 0;  // the largest sum outside

    GG_FN State(const MaxSum& m, Arena& arena)
        : SubsetState<T>(m.n, m.k, arena),
          formulation(m),
          sums(arena.take<T>(m.n)),
          weak(arena.take<i32>(m.k + 1)),
          strong(arena.take<i32>(m.n + 1)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost), f(most), f(slack);
    }

    GG_FN void find_most(Team& team) {
      most = -team.min<T>(this->n, [&](int i) { return T(-sums[i] & (this->inside[i] - 1)); });
    }

    GG_FN void load(Team& team, const Value* x) {
      team.each(this->n, [&](int i) { sums[i] = 0; });
      this->list_members(team, x);
      for (int slot = 0; slot < this->k; ++slot) {
        const auto row = formulation.row(this->members[slot]);
        team.each(this->n, [&](int i) { sums[i] += row[i]; });
      }
      cost = -team.sum<i64>(this->n, [&](int i) { return i64(sums[i]) * x[i]; }) / 2;
      find_most(team);
    }

    GG_FN Delta bound(int slot) const { return sums[this->members[slot]] - T(most); }

    // No distance is negative, so the best swap is mostly between one of the weakest members and
    // one of the strongest outsiders. The list widens until no swap outside it could be as good.
    template <class F>
    GG_FN bool best_of_shortlist(Team& team, int start, T& least, Move& found, F value) {
      const int n = this->n, k = this->k;
      auto own = [&](int slot) { return sums[this->members[slot]]; };
      const i64 weakest = team.min<T>(k, own);
      for (;; slack *= 2) {
        const T low = saturate<T>(most - slack), high = saturate<T>(weakest + slack);
        const int slots = team.compact_rare(k, weak, [&](int s) { return int(own(s) <= high); });
        const int items = team.compact_rare(
            n, strong, [&](int i) { return int((sums[i] >= low) & !this->inside[i]); });
        if (16 * i64(slots) * items > formulation.moves() || slack > blocked<i64> / 8) break;
        least = blocked<T>;
        auto place = [&](int index) { return index < start ? index + i64(k) * n : index; };
        for (int a = 0; a < slots; ++a) {
          for (int b = 0; b < items; ++b) {
            if (own(weak[a]) - sums[strong[b]] > least) continue;
            const Move move{weak[a] * n + strong[b], weak[a], strong[b]};
            const T now = value(move);
            if (now < least || (now == least && now != blocked<T> && place(move) < place(found)))
              least = now, found = move;
          }
        }
        if (least == blocked<T> || least > weakest - most + slack) continue;
        slack = 1 + (3 * slack + (least - weakest + most) * 5 / 4) / 4;
        return true;
      }
      slack = 1 + slack / 4;
      return false;
    }

    GG_FN Delta delta(Move m) const {
      const int out = this->members[m.row];
      const T change = sums[out] + formulation.row(out)[m.column] - sums[m.column];
      return only_if(!this->inside[m.column], change);
    }

    GG_FN void apply(Team& team, Move m) {
      const auto out = formulation.row(this->members[m.row]), in = formulation.row(m.column);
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
