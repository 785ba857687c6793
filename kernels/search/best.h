// Algorithm 1, best-improving: the team scans the whole neighbourhood for each move.
#pragma once

#include "search/base.h"

namespace gg {

template <class Model>
struct Best {
  Batch<Model> batch;

  struct Run : Walk<Model> {
    GG_FN Run(const Best& kernel, Rows rows, Arena& arena)
        : Walk<Model>(kernel.batch, rows, arena) {}

    GG_FN bool step(Team& team, i64 t) {
      typename Model::Delta least;
      const int move = this->best_move(team, t, least, [&](int m) { return this->state.delta(m); });
      if (least >= 0) return false;
      this->state.apply(team, move);
      return true;
    }
  };
};

}  // namespace gg
