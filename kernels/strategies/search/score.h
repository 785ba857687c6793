// Evaluates solutions and some of their moves, and changes no solution. The twin is
// gpugrasp/strategies/scoring.py.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Score {
  Batch<Formulation> batch;
  i64* deltas;  // [batch, room]: This is an output.
  i64 room;
  i64 count;  // This many moves are evaluated, which are spread evenly over all.
  GG_FIELDS(batch, deltas, room, count)

  struct Run : LazyWalk<Formulation> {
    Copy<Score> k;

    GG_FN Run(const Score& kernel, Rows rows, Arena& arena)
        : LazyWalk<Formulation>(kernel.batch, rows, arena), k(kernel) {}

    GG_FN bool step(Team&, i64) { return false; }

    GG_FN void finish(Team& team) {
      using Delta = typename Formulation::Delta;
      i64* const out = k.deltas + this->row * k.room;
      scorers<typename LazyWalk<Formulation>::State>(team).fill(int(k.count), out, [&](int i) {
        const Delta delta = this->state.delta(this->move_at(int(i64(i) * this->moves() / k.count)));
        return delta == blocked<Delta> ? kBlockedCost : delta;
      });
      if (team.leader()) k.batch.cost[this->row] = this->state.cost;
    }
  };
};

}  // namespace gg
