// Best-improving local search, which is Algorithm 1 of the chapter. At each step the team scans the
// whole neighbourhood, so a search that ends by itself ends in a local optimum.
//
// Random moves may come first, which makes it one iteration of iterated local search or of variable
// neighbourhood search.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Best {
  Batch<Formulation> batch;
  const i64* kicks;   // [batch]: This is the number of random moves.
  const i64* shaken;  // [batch]: They come from this neighbourhood, or from any if it is -1.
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
        // A blocked move is skipped, which keeps the choice uniform and the step cheap.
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
