// Sweeps try each move in turn, and take it if its delta is at most a threshold. Annealing and
// first-improvement differ only in the thresholds. lanes.h gives the same results faster where
// the model is sparse.
#pragma once

#include "search/base.h"

namespace gg {

// Trajectories in a group share a random offset into the table, and read consecutive entries.
constexpr int kGroup = 32;

template <class Threshold>
struct Schedule {
  const Threshold* table;  // [levels + 1, 2^bits + kGroup], hot to cold; the last row is all -1
  i64 levels, bits;
  i64 sweeps;  // spread evenly over the levels; the last row then runs until nothing moves
  GG_FIELDS(table, levels, bits, sweeps)

  // The thresholds of one sweep, for trajectory `row` and those after it in its group.
  struct Sweep {
    const Threshold* table;
    u32 salt;
    int bits;

    GG_FN const Threshold* at(int move) const { return table + spread(salt, move, bits); }
  };

  GG_FN Sweep sweep(i64 index, const i64* keys, i64 row) const {
    const i64 level = index < sweeps ? index * levels / sweeps : levels;
    return {table + level * ((i64(1) << bits) + kGroup) + row % kGroup,
            u32(draw(keys[row - row % kGroup], index, 0)), int(bits)};
  }
};

template <class Model>
struct Sweeps {
  Batch<Model> batch;
  Schedule<typename Model::Delta> schedule;
  GG_FIELDS(batch, schedule)

  // A step ends at the next accepted move, so its cost is even whatever the temperature.
  struct Run : LazyWalk<Model> {
    const Schedule<typename Model::Delta> schedule;
    i64 index = 0, position = 0;

    GG_FN Run(const Sweeps& kernel, Rows rows, Arena& arena)
        : LazyWalk<Model>(kernel.batch, rows, arena), schedule(kernel.schedule) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(index), f(position);
    }

    GG_FN bool step(Team& team, i64) {
      const auto sweep = schedule.sweep(index, this->batch.keys, this->row);
      const int move = team.next(int(position), this->moves(), [&](int m) {
        return this->state.delta(this->move_at(m)) <= *sweep.at(m);
      });
      if (move < this->moves()) {
        this->state.apply(team, this->move_at(move));
        position = move + 1;
        return true;
      }
      const bool settled = position == 0 && index >= schedule.sweeps;
      position = 0, ++index;
      return !settled;
    }
  };
};

}  // namespace gg
