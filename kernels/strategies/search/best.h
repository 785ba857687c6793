// Algorithm 1, best-improving: the team scans the whole neighbourhood for each move. Random
// moves may come first, which makes it a step of iterated local search.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Best {
  Batch<Formulation> batch;
  const i64* kicks;   // [batch]: how many random moves
  const i64* shaken;  // [batch]: the neighbourhood that they come from, or -1 for any
  Neighbourhoods list;
  GG_FIELDS(batch, kicks, shaken, list)

  struct Run : Scanning<Formulation> {
    using Delta = typename Formulation::Delta;
    Copy<Best> k;

    GG_FN Run(const Best& kernel, Rows rows, Arena& arena)
        : Scanning<Formulation>(kernel.batch, rows, arena), k(kernel) {}

    GG_FN int random_move(i64 t) const {
      const int which = int(k.shaken[this->row]), moves = this->moves();
      if (which < 0) return int(portion(moves, this->random(t)));
      return k.list.move(which, int(portion(k.list.size(which, moves), this->random(t))));
    }

    GG_FN bool step(Team& team, i64 t) {
      Move move;
      if (t < k.kicks[this->row]) {
        // A draw that is no move is lost, which keeps the choice uniform and the step cheap.
        move = this->move_at(random_move(t));
        if (this->shared_delta(team, move) == blocked<Delta>) return true;
      } else {
        Delta least;
        move = this->best(team, t, least, [&](Move m) { return this->state.delta(m); });
        if (least >= 0) return false;
      }
      this->apply(team, move);
      return true;
    }
  };
};

}  // namespace gg
