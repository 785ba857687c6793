// Algorithm 5: walks from a solution toward its guide, and keeps the best point on the way.
#pragma once

#include "search/base.h"

namespace gg {

template <class Model>
struct Path {
  Batch<Model> batch;
  const typename Model::Value* guides;  // [batch, pitch]
  i64 mixed;                            // whether the two ends take turns
  i64 alpha;                            // of the restricted list of moves; 0 is greedy
  i64 enter;  // a point counts once the ends are within this fraction of their first distance
  i64 leave;  // the walk stops once they are within this fraction

  struct Run : LazyWalk<Model> {
    using Delta = typename Model::Delta;
    using State = typename LazyState<Model>::Type;
    Copy<Path> k;
    State other;
    i64 best = 0, length = 0, gap = 0;

    GG_FN Run(const Path& kernel, Rows rows, Arena& arena)
        : LazyWalk<Model>(kernel.batch, rows, arena), k(kernel), other(k.batch.model, arena) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), other.scalars(f), f(best), f(length), f(gap);
    }

    GG_FN int distance(Team& team) const {
      auto differs = [&](int i) { return int(this->state.value(i) != other.value(i)); };
      return team.sum<int>(this->size(), differs);
    }

    GG_FN void consider(Team& team, const State& point) {
      if (gap > portion(length, k.enter) || point.cost >= best) return;
      best = point.cost;
      this->publish(team, point);
    }

    GG_FN void start(Team& team) {
      LazyWalk<Model>::start(team);
      other.load(team, k.guides + this->row * k.batch.pitch);
      gap = length = distance(team);
      best = blocked<i64>;
      if (team.leader()) k.batch.cost[this->row] = this->state.cost;
      consider(team, this->state);
      consider(team, other);
    }

    GG_FN bool advance(Team& team, i64 t, State& from, const State& to) {
      auto value = [&](Move m) {
        if (State::kScan != Scan::kFlat && !from.toward(m, to)) return blocked<Delta>;
        const Delta delta = from.delta(m);
        return from.toward(m, to) ? delta : blocked<Delta>;
      };
      from.aim(team, to);
      Delta least;
      Move move = this->best_move(team, t, from, least, value);
      if (least == blocked<Delta>) return false;
      if (k.alpha) {
        move = this->move_at(choose_restricted<Delta>(team, this->moves(), k.alpha, this->random(t, 1),
                                 [&](int m) { return value(this->move_at(m)); }));
      }
      from.apply(team, move);
      gap = distance(team);
      consider(team, from);
      return true;
    }

    GG_FN bool step(Team& team, i64 t) {
      if (gap <= greater<i64>(k.batch.model.stride(), portion(length, k.leave))) return false;
      return k.mixed && t % 2 ? advance(team, t, other, this->state)
                              : advance(team, t, this->state, other);
    }

    GG_FN void finish(Team&) {}
  };
};

}  // namespace gg
