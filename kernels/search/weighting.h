// Search through infeasible solutions, under constraint weights that the model adapts.
#pragma once

#include "search/base.h"

namespace gg {

template <class Model>
struct Weighting {
  Batch<Model> batch;
  i64 begin, end;  // of the steps; a late start is a cool one, for a model that anneals
  i64 enough;      // a trajectory stops at a cost below this
  GG_FIELDS(batch, begin, end, enough)

  struct Run {
    Copy<Weighting> k;
    const i64 row;
    typename Model::Weighted state;
    i64 best = blocked<i64>;

    GG_FN Run(const Weighting& kernel, Rows rows, Arena& arena)
        : k(kernel), row(rows.first), state(k.batch.model, arena) {}

    template <class F>
    GG_FN void scalars(F f) {
      state.scalars(f), f(best);
    }

    GG_FN void start(Team& team) {
      state.load(team, k.batch.x + row * k.batch.pitch);
      best = state.cost();
    }

    GG_FN bool step(Team& team, i64 t) {
      if (k.begin + t == k.end || best < k.enough) return false;
      state.step(team, k.batch.keys[row], k.begin + t, k.end, best);
      if (state.cost() < best) {
        best = state.cost();
        typename Model::Value* out = k.batch.x + row * k.batch.pitch;
        team.each(k.batch.model.size(), [&](int i) { out[i] = state.value(i); });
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
