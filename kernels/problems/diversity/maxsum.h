// This is max-sum diversity, whose cost is minus the sum of the distances between the members. The
// array twin is gpugrasp/problems/diversity/maxsum.py.
//
// A state keeps each item's sum of distances to the members, so a swap's delta takes three reads.
// The weakest members have the smallest sums, and the strongest outsiders have the largest. The
// shortlist of those is our own, and it always finds the same move as a full scan.
#pragma once

#include "problems/diversity/subset.h"

namespace gg {

// No distance is negative, and the diagonal is 0.
template <class T>
struct MaxSum : Diversity<T> {
  using Value = i8;
  using Delta = T;
  using Partial = SubsetPartial<MaxSum>;
  using Diversity<T>::n, Diversity<T>::k, Diversity<T>::distances;
  GG_FIELDS(n, k, distances)

  GG_FN static T after_adding(T value, T distance, bool) { return value - distance; }

  struct State : SubsetState<T> {
    static constexpr bool kShortlist = true;
    Copy<MaxSum> formulation;
    T* const sums;                   // [n]
    i32 *const weak, *const strong;  // These are the slots and the outsiders on the shortlist.
    i64 margin = 1;  // The shortlist takes the sums that are within this of the extremes.
    i64 cost = 0;
    i64 strongest = 0;  // This is the largest sum of any outsider.

    GG_FN State(const MaxSum& m, Arena& arena)
        : SubsetState<T>(m.n, m.k, arena),
          formulation(m),
          sums(arena.take<T>(m.n)),
          weak(arena.take<i32>(m.k + 1)),
          strong(arena.take<i32>(m.n + 1)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost), f(strongest), f(margin);
    }

    GG_FN void find_strongest(Team& team) {
      strongest = -team.min<T>(this->n, [&](int i) { return T(-sums[i] & (this->inside[i] - 1)); });
    }

    GG_FN void load(Team& team, const Value* x) {
      team.each(this->n, [&](int i) { sums[i] = 0; });
      this->list_members(team, x);
      for (int slot = 0; slot < this->k; ++slot) {
        const auto row = formulation.row(this->members[slot]);
        team.each(this->n, [&](int i) { sums[i] += row[i]; });
      }
      cost = -team.sum<i64>(this->n, [&](int i) { return i64(sums[i]) * x[i]; }) / 2;
      find_strongest(team);
    }

    GG_FN Delta bound(int slot) const { return sums[this->members[slot]] - T(strongest); }

    // No distance is negative, so the best swap is usually between one of the weakest members and
    // one of the strongest outsiders. The list widens until no swap outside it could be as good. It
    // returns false if a full scan would be quicker.
    template <class F>
    GG_FN bool best_of_shortlist(Team& team, int start, T& least, Move& found, F value) {
      const int n = this->n, k = this->k;
      auto sum_of = [&](int slot) { return sums[this->members[slot]]; };
      const i64 weakest = team.min<T>(k, sum_of);
      for (;; margin *= 2) {
        const T low = saturate<T>(strongest - margin), high = saturate<T>(weakest + margin);
        const int slots = team.compact_rare(k, weak, [&](int s) { return int(sum_of(s) <= high); });
        const int items = team.compact_rare(
            n, strong, [&](int i) { return int((sums[i] >= low) & !this->inside[i]); });
        if (16 * i64(slots) * items > formulation.moves() || margin > blocked<i64> / 8) break;
        least = blocked<T>;
        auto tie_rank = [&](int index) { return index < start ? index + i64(k) * n : index; };
        for (int a = 0; a < slots; ++a) {
          for (int b = 0; b < items; ++b) {
            if (sum_of(weak[a]) - sums[strong[b]] > least) continue;
            const Move move{weak[a] * n + strong[b], weak[a], strong[b]};
            const T now = value(move);
            if (now < least ||
                (now == least && now != blocked<T> && tie_rank(move) < tie_rank(found)))
              least = now, found = move;
          }
        }
        if (least == blocked<T> || least > weakest - strongest + margin) continue;
        margin = 1 + (3 * margin + (least - weakest + strongest) * 5 / 4) / 4;
        return true;
      }
      margin = 1 + margin / 4;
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
      find_strongest(team);
    }
  };
};

using MaxSum32 = MaxSum<i32>;
using MaxSum64 = MaxSum<i64>;

}  // namespace gg
