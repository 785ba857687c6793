// Local search with constraint weighting, as in the breakout method of Morris (1993). It is not in
// the chapter. The formulation's Weighted state has its own moves and its own rule for the weights.
//
// The search crosses infeasible solutions. The output always holds the best solution visited.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Weighting {
  Batch<Formulation> batch;
  i64 begin, end;  // These steps are run. For a state that anneals, a late start is a cool one.
  i64 stop_below;  // A trajectory stops at a cost below this.
  GG_FIELDS(batch, begin, end, stop_below)

  struct Run {
    static constexpr bool kLoadsInParts = gg::kLoadsInParts<typename Formulation::Weighted>;
    Copy<Weighting> k;
    const i64 row;
    typename Formulation::Weighted state;
    i64 best = blocked<i64>;
    i64 now;

    GG_FN Run(const Weighting& kernel, Rows rows, Arena& arena)
        : k(kernel), row(rows.first), state(k.batch.formulation, arena), now(k.begin) {}

    template <class F>
    GG_FN void scalars(F f) {
      state.scalars(f), f(best), f(now);
    }

    GG_FN void load_part(Team& team, Part part) {
      if constexpr (kLoadsInParts) state.load_part(team, k.batch.x + row * k.batch.pitch, part);
    }

    GG_FN void start(Team& team) {
      state.load(team, k.batch.x + row * k.batch.pitch);
      best = state.cost();
    }

    // A state whose steps mostly do nothing may pass over several, by advancing `now`.
    GG_FN bool step(Team& team, i64) {
      if (now == k.end || best < k.stop_below) return false;
      state.step(team, k.batch.keys[row], now, k.end, best);
      ++now;
      if (state.cost() < best) {
        best = state.cost();
        typename Formulation::Value* out = k.batch.x + row * k.batch.pitch;
        team.each(k.batch.formulation.size(), [&](int i) { out[i] = state.value(i); });
        team.sync();
      }
      return true;
    }

    GG_FN void finish(Team& team) {
      if (team.leader()) k.batch.cost[row] = best;
    }
  };
};

}  // namespace gg
