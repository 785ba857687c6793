// Variable neighbourhood descent: the formulation's neighbourhoods in their order, and last of all
// pairs of moves. After any gain it returns to the first.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Vnd {
  Batch<Formulation> batch;
  Neighbourhoods list;
  GG_FIELDS(batch, list)

  // Every step applies at most one move. A pair takes two steps: its first move, and then the
  // best second move if the two gain together, or else the undoing of the first.
  struct Run : Walk<Formulation> {
    using Delta = typename Formulation::Delta;
    const Neighbourhoods list;
    i64 failures = 0;  // since the last gain: first of neighbourhoods, and then of first moves
    i64 next = 0;      // the first move to try next
    i64 undo = -1;     // of the first move that is applied now
    i64 spent = 0;     // its delta

    GG_FN Run(const Vnd& kernel, Rows rows, Arena& arena)
        : Walk<Formulation>(kernel.batch, rows, arena), list(kernel.list) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(failures), f(next), f(undo), f(spent);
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
        const bool gains = least != blocked<Delta> && spent + least < 0;
        if (!gains && !single) move = this->move_at(int(undo));
        failures = gains ? 0 : failures + 1;
        undo = -1;
        spent = 0;
        if (!gains && single) return true;
      } else {
        if (failures == list.neighbourhoods + this->moves()) return false;
        move = this->move_at(int(next));
        next = (next + 1) % this->moves();
        const Delta delta = this->shared_delta(team, move);
        if (delta == blocked<Delta>) {
          ++failures;
          return true;
        }
        undo = state.inverse(move);
        spent = delta;
      }
      state.apply(team, move);
      return true;
    }
  };
};

}  // namespace gg
