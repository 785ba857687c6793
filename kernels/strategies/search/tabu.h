// Tabu search with short-term memory (Glover, 1989 and 1990; section 1 of the chapter).
//
// Each step applies the best move that is not tabu or that, by the aspiration criterion, gives a
// new best solution. The output is the best solution visited. It is either written out already or,
// while `unsaved` is set, it is the current solution.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Tabu {
  Batch<Formulation> batch;
  i64 iterations;
  i64 tenure, jitter;   // A move is tabu for tenure + [0, jitter] steps, which is below kEpoch.
  i64 infeasible_from;  // From this cost up, a negative delta need not lower the cost.
  GG_FIELDS(batch, iterations, tenure, jitter, infeasible_from)

  // Time restarts every epoch, so that expiry times are as narrow as the deltas.
  static constexpr int kEpoch = 1 << 14;

  struct Run : Scanning<Formulation> {
    using Delta = typename Formulation::Delta;
    Copy<Tabu> k;
    Delta* const until;  // Each attribute stops being tabu at this time.
    i64 best = 0;
    i64 unsaved = 0;  // The best solution is written out only when the search leaves it.

    GG_FN Run(const Tabu& kernel, Rows rows, Arena& arena)
        : Scanning<Formulation>(kernel.batch, rows, arena),
          k(kernel),
          until(arena.take<Delta>(k.batch.formulation.attributes())) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(best), f(unsaved);
    }

    GG_FN void start(Team& team) {
      team.each(k.batch.formulation.attributes(), [&](int a) { until[a] = 0; });
      Scanning<Formulation>::start(team);
      best = this->state.cost, unsaved = 1;
    }

    GG_FN bool step(Team& team, i64 t) {
      if (t == k.iterations) return false;
      auto& state = this->state;
      const Delta now = Delta(t % kEpoch);
      if (now == 0 && t > 0) {
        team.each(k.batch.formulation.attributes(),
                  [&](int a) { until[a] = Delta(greater<i64>(until[a] - kEpoch, 0)); });
        team.sync();
      }
      const Delta record = saturate<Delta>(best - state.cost);
      Delta least;
      state.hold(team, until, now);
      const Move move = Scanning<Formulation>::best(team, t, least, [&](Move m) {
        const Delta delta = state.delta(m);
        return only_if((state.expiry(m, until) <= now) | (delta < record), delta);
      });
      GG_COUNT_DELTAS(team.leader(), this->moves(), this->moves());
      if (least == blocked<Delta>) return true;
      if (unsaved && (least >= 0 || best >= k.infeasible_from)) this->publish(team, state);
      const i64 tenure = k.tenure + portion(k.jitter + 1, this->random(t, 1));
      if (scorers<typename Formulation::State>(team).leader())
        state.forbid(move, until, Delta(now + 1 + tenure));
      this->apply(team, move);
      unsaved = state.cost < best;
      best = lesser(best, state.cost);
      return true;
    }

    GG_FN void finish(Team& team) {
      if (unsaved) this->publish(team, this->state);
    }
  };
};

}  // namespace gg
