// What the kernels that move whole solutions share.
#pragma once

#include "backends/choice.h"
#include "backends/launcher.h"

namespace gg {

// The arguments that they all start with.
template <class Model>
struct Batch {
  Model model;
  const i64* keys;           // [batch]
  typename Model::Value* x;  // [batch, n], in and out
  i64* cost;                 // [batch], out
};

// One trajectory's current solution. As a Run, it ends on the last solution visited.
template <class Model>
struct Walk {
  using Delta = typename Model::Delta;
  const Batch<Model> batch;
  const i64 row;
  typename Model::State state;

  GG_FN Walk(const Batch<Model>& b, Rows rows, Arena& arena)
      : batch(b), row(rows.first), state(b.model, arena) {}

  GG_FN int size() const { return batch.model.size(); }
  GG_FN int moves() const { return batch.model.moves(); }
  GG_FN i64 random(i64 step, i64 k = 0) const { return draw(batch.keys[row], step, k); }

  // The move with the least value(move). Ties go to the first after a random move.
  template <class F>
  GG_FN int best_move(Team& team, i64 step, Delta& least, F value) const {
    return team.argmin<Delta>(moves(), int(portion(moves(), random(step))), least, value);
  }

  // Writes a solution to this trajectory's row of the output. No barrier.
  GG_FN void publish(Team& team, const typename Model::State& solution) const {
    typename Model::Value* out = batch.x + row * size();
    team.each(size(), [&](int i) { out[i] = solution.value(i); });
    if (team.leader()) batch.cost[row] = solution.cost;
  }

  template <class F>
  GG_FN void scalars(F f) {
    state.scalars(f);
  }

  GG_FN void start(Team& team) { state.load(team, batch.x + row * size()); }
  GG_FN void finish(Team& team) { publish(team, state); }
};

}  // namespace gg
