// Variable neighbourhood descent: single moves while one improves, and then pairs of moves.
#pragma once

#include "search/base.h"

namespace gg {

template <class Model>
struct Vnd {
  Batch<Model> batch;

  // Every step applies at most one move. A pair takes two steps: its first move, and then the
  // best second move if the two gain together, or else the undoing of the first.
  struct Run : Walk<Model> {
    using Delta = typename Model::Delta;
    i64 tried = -1;  // first moves since the last gain; -1 while single moves may improve
    i64 next = 0;    // the first move to try next
    i64 undo = -1;   // of the first move that is applied now
    i64 spent = 0;   // its delta

    GG_FN Run(const Vnd& kernel, Rows rows, Arena& arena)
        : Walk<Model>(kernel.batch, rows, arena) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(tried), f(next), f(undo), f(spent);
    }

    GG_FN bool step(Team& team, i64 t) {
      auto& state = this->state;
      Move move;
      if (tried < 0 || undo >= 0) {
        Delta least;
        move = this->best_move(team, t, least);
        const bool gains = least != blocked<Delta> && spent + least < 0, single = undo < 0;
        if (!gains && !single) move = this->move_at(int(undo));
        tried = gains ? -1 : tried + 1, undo = -1, spent = 0;
        if (!gains && single) return true;
      } else {
        if (tried == this->moves()) return false;
        move = this->move_at(int(next));
        next = (next + 1) % this->moves();
        const Delta delta = state.delta(move);
        if (delta == blocked<Delta>) return ++tried, true;
        undo = state.inverse(move), spent = delta;
      }
      state.apply(team, move);
      return true;
    }
  };
};

}  // namespace gg
