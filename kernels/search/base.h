// What the kernels that move whole solutions share.
#pragma once

#include "backends/launcher.h"
#include "problems/protocol.h"

namespace gg {

// The arguments that they all start with.
template <class Model>
struct Batch {
  Model model;
  const i64* keys;           // [batch]
  typename Model::Value* x;  // [batch, pitch], in and out
  i64* cost;                 // [batch], out
  i64 pitch;
  GG_FIELDS(model, keys, x, cost, pitch)
};

// One trajectory's current solution. As a Run, it ends on the last solution visited.
template <class Model, class Chosen = typename Model::State>
struct Walk {
  using Delta = typename Model::Delta;
  using State = Chosen;
  Copy<Batch<Model>> batch;
  const i64 row;
  State state;

  GG_FN Walk(const Batch<Model>& b, Rows rows, Arena& arena)
      : batch(b), row(rows.first), state(b.model, arena) {}

  GG_FN int size() const { return batch.model.size(); }
  GG_FN int moves() const { return batch.model.moves(); }
  GG_FN i64 random(i64 step, i64 k = 0) const { return draw(batch.keys[row], step, k); }

  GG_FN Move move_at(int index) const {
    if constexpr (State::kScan == Scan::kTable) {
      return {index, index / state.columns(), index % state.columns()};
    } else {
      return {index, 0, index};
    }
  }

  // The move with the least value(move), which is its delta in `from` or blocked. Ties go to the
  // first after a random move.
  template <class F>
  GG_FN Move best_move(Team& team, i64 step, const State& from, Delta& least, F value) const {
    const int start = int(portion(moves(), random(step)));
    auto flat = [&](int index) { return value(move_at(index)); };
    if constexpr (State::kScan == Scan::kTable) {
      const int columns = from.columns();
      return move_at(team.argmin_in_table<Delta>(
          moves() / columns, columns, start, least,
          [&](int r, int c) { return value(Move{r * columns + c, r, c}); },
          [&](int r) { return from.bound(r); }));
    } else if constexpr (State::kScan == Scan::kCostly) {
      return move_at(scorers<State>(team).argmin_once(moves(), start, least, flat));
    } else {
      return move_at(team.argmin<Delta>(moves(), start, least, flat));
    }
  }

  GG_FN Move best_move(Team& team, i64 step, Delta& least) const {
    return best_move(team, step, state, least, [&](Move m) { return state.delta(m); });
  }

  // One move's delta, which the leader works out for all.
  GG_FN Delta shared_delta(Team& team, Move move) const {
    Delta delta;
    scorers<State>(team).argmin_once(1, 0, delta, [&](int) { return state.delta(move); });
    return delta;
  }

  // Writes a solution to this trajectory's row of the output. No barrier.
  GG_FN void publish(Team& team, const State& solution) const {
    typename Model::Value* out = batch.x + row * batch.pitch;
    team.each(size(), [&](int i) { out[i] = solution.value(i); });
    if (team.leader()) batch.cost[row] = solution.cost;
  }

  template <class F>
  GG_FN void scalars(F f) {
    state.scalars(f);
  }

  GG_FN void start(Team& team) { state.load(team, batch.x + row * batch.pitch); }
  GG_FN void finish(Team& team) { publish(team, state); }
};

template <class Model>
using LazyWalk = Walk<Model, typename LazyState<Model>::Type>;

}  // namespace gg
