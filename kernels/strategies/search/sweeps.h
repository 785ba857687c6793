// Sweeps try each move in turn, and accept it if its delta is at most a threshold. That gives
// first-improving local search (section 1 of the chapter) or simulated annealing (Kirkpatrick,
// Gelatt and Vecchi, 1983), according to the thresholds. The twin is gpugrasp/strategies/sweeps.py.
//
// A threshold depends only on the key, the sweep and the move, so any number of threads accepts the
// same moves. lanes.h gives the same results faster where the formulation is sparse.
#pragma once

#include "strategies/search/base.h"

namespace gg {

// Trajectories in a group share a random offset into the table, and read consecutive entries.
constexpr int kGroup = 32;

template <class Threshold>
struct Schedule {
  // The shape is [levels + 1, 2^bits + kGroup], from hot to cold. The last row is all -1.
  const Threshold* table;
  i64 levels, bits;
  // The sweeps are spread evenly over the levels. Then the last row runs until nothing moves.
  i64 sweeps;
  i64 begin, end;  // These sweeps are done now. An end that is never reached lets the descent run.
  GG_FIELDS(table, levels, bits, sweeps, begin, end)

  // These are the thresholds of one sweep, for trajectory `row` and those after it in its group.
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

template <class Formulation>
struct Sweeps {
  Batch<Formulation> batch;
  Schedule<typename Formulation::Delta> schedule;
  i64 span;  // A step tries at most this many moves.
  GG_FIELDS(batch, schedule, span)

  // A step ends at the next accepted move, or at the end of its span, so it is short at any
  // temperature.
  struct Run : LazyWalk<Formulation> {
    using State = typename LazyWalk<Formulation>::State;
    Copy<Schedule<typename Formulation::Delta>> schedule;
    const int span;
    i32* const accepted;  // This lists the accepted moves of one class.
    i64 index, position = 0, moved = 0;
    i64 window = 1;

    GG_FN Run(const Sweeps& kernel, Rows rows, Arena& arena)
        : LazyWalk<Formulation>(kernel.batch, rows, arena),
          schedule(kernel.schedule),
          span(int(kernel.span)),
          accepted(arena.take<i32>(State::kHasClasses ? this->moves() + 1 : 0)),
          index(kernel.schedule.begin) {}

    template <class F>
    GG_FN void scalars(F f) {
      this->state.scalars(f), f(index), f(position), f(moved), f(window);
    }

    // These two return whether the sweep goes on.
    template <class Sweep>
    GG_FN bool take_next(Team& team, const Sweep& sweep) {
      auto& state = this->state;
      const int end = int(lesser<i64>(position + span, this->moves()));
      int move;
      if constexpr (State::kByWarp) {
        Verdict found;
        move = Crew{team}.first(int(position), end, window, found, [&](int m, Verdict& v) {
          return (v = state.judge(m)).delta <= *sweep.at(m);
        });
        if (move < end) state.apply(team, move, found);
      } else {
        move = team.next(int(position), end,
                         [&](int m) { return state.delta(this->move_at(m)) <= *sweep.at(m); });
        if (move < end) state.apply(team, this->move_at(move));
      }
      moved |= move < end;
      position = lesser(move + 1, end);
      return move < this->moves();
    }

    // The moves of a class do not interact, so a step takes all that are accepted.
    template <class Sweep>
    GG_FN bool take_class(Team& team, const Sweep& sweep, const Classes& classes) {
      const int begin = classes.starts[position], size = classes.starts[position + 1] - begin;
      const int count = team.compact(size, accepted, [&](int k) {
        return int(this->state.delta(classes.order[begin + k]) <= *sweep.at(begin + k));
      });
      GG_COUNT_DELTAS(team.leader(), size, size);
      this->state.apply_all(team, count, [&](int k) { return classes.order[begin + accepted[k]]; });
      moved |= count > 0;
      return ++position < classes.count;
    }

    GG_FN bool step(Team& team, i64) {
      if (index == schedule.end) return false;
      const auto sweep = schedule.sweep(index, this->batch.keys, this->row);
      if constexpr (State::kHasClasses) {
        const Classes& classes = this->state.classes();
        if (classes.count ? take_class(team, sweep, classes) : take_next(team, sweep)) return true;
      } else {
        if (take_next(team, sweep)) return true;
      }
      const bool settled = !moved && index >= schedule.sweeps;
      position = moved = 0, ++index;
      return !settled;
    }
  };
};

}  // namespace gg
