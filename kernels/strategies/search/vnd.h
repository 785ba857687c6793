// Variable neighbourhood descent (Hansen and Mladenović, 1999; section 1 of the chapter).
//
// It searches the formulation's neighbourhoods in their order, and returns to the first after any
// improvement. Our last neighbourhood holds all pairs of moves. Only in the middle of a pair can
// the cost be higher than it has been.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Vnd {
  Batch<Formulation> batch;
  Neighbourhoods list;
  GG_FIELDS(batch, list)

  // Every step applies at most one move. A pair takes two steps: its first move, and then the
  // best second move if the two improve together, or else the undoing of the first.
  struct Run : Walk<Formulation> {
    using Delta = typename Formulation::Delta;
    const Neighbourhoods list;
    // Since the last improvement, this counts the failed neighbourhoods and then first moves.
    i64 failures = 0;
    i64 next_first = 0;  // The next pair starts with this move.
    i64 undo = -1;       // Within a pair, this undoes its first move.
    i64 first_delta = 0;

    GG_FN Run(const Vnd& kernel, Rows rows, Arena& arena)
        : Walk<Formulation>(kernel.batch, rows, arena), list(kernel.list) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(failures), f(next_first), f(undo), f(first_delta);
    }

    GG_FN bool step(Team& team, i64 t) {
      auto& state = this->state;
      const bool single = failures < list.neighbourhoods;
      Move move;
      if (single || undo >= 0) {
        const int first = single ? int(list.bounds[2 * failures]) : 0;
        const int width = single ? list.width(int(failures)) : int(list.columns);
        Delta least;
        move = this->best_move(team, t, state, least, [&](Move m) {
          const bool listed = u32(m.column - first) < u32(width);
          if (Formulation::State::kScan != Scan::kFlat && !listed) return blocked<Delta>;
          return only_if(listed, state.delta(m));
        });
        const bool improves = least != blocked<Delta> && first_delta + least < 0;
        if (!improves && !single) move = this->move_at(int(undo));
        failures = improves ? 0 : failures + 1;
        undo = -1;
        first_delta = 0;
        if (!improves && single) return true;
      } else {
        if (failures == list.neighbourhoods + this->moves()) return false;
        move = this->move_at(int(next_first));
        next_first = (next_first + 1) % this->moves();
        const Delta delta = this->shared_delta(team, move);
        if (delta == blocked<Delta>) {
          ++failures;
          return true;
        }
        undo = state.inverse(move);
        first_delta = delta;
      }
      state.apply(team, move);
      return true;
    }
  };
};

}  // namespace gg
