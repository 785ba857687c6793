// Algorithm 1, best-improving: the team scans the whole neighbourhood for each move. Random
// moves may come first, which makes it a step of iterated local search.
#pragma once

#include "search/base.h"

namespace gg {

template <class Model>
struct Best {
  Batch<Model> batch;
  const i64* kicks;  // [batch]: how many random moves

  struct Run : Walk<Model> {
    using Delta = typename Model::Delta;
    const i64* const kicks;

    GG_FN Run(const Best& kernel, Rows rows, Arena& arena)
        : Walk<Model>(kernel.batch, rows, arena), kicks(kernel.kicks) {}

    GG_FN bool step(Team& team, i64 t) {
      const bool kick = t < kicks[this->row];
      Move move;
      if (kick) {
        // A draw that is no move is lost, which keeps the choice uniform and the step cheap.
        move = this->move_at(int(portion(this->moves(), this->random(t))));
        if (this->state.delta(move) == blocked<Delta>) return true;
      } else {
        Delta least;
        move = this->best_move(team, t, least);
        if (least >= 0) return false;
      }
      this->state.apply(team, move);
      return true;
    }
  };
};

}  // namespace gg
