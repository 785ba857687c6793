// Sampled local search (Mateus, Resende and Silva, 2009; section 1 of the chapter).
//
// Each step applies the best of `size` random moves if it improves, so the cost never rises. The
// search ends after `patience` samples in a row with no improving move, which may be short of a
// local optimum.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Sampled {
  Batch<Formulation> batch;
  i64 size, patience;
  GG_FIELDS(batch, size, patience)

  struct Run : LazyWalk<Formulation> {
    const i64 samples, patience;
    i64 failures = 0;

    GG_FN Run(const Sampled& kernel, Rows rows, Arena& arena)
        : LazyWalk<Formulation>(kernel.batch, rows, arena),
          samples(kernel.size),
          patience(kernel.patience) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(failures);
    }

    GG_FN bool step(Team& team, i64 t) {
      auto drawn = [&](int k) {
        return this->move_at(int(portion(this->moves(), this->random(t, k))));
      };
      typename Formulation::Delta least;
      const int best = scorers<typename LazyWalk<Formulation>::State>(team).argmin_once(
          int(samples), 0, least, [&](int k) { return this->state.delta(drawn(k)); });
      if (least >= 0) return ++failures < patience;
      failures = 0;
      this->state.apply(team, drawn(best));
      return true;
    }
  };
};

}  // namespace gg
