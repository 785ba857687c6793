// The parts that are shared by all kernels that change whole solutions. The array twins of the
// searches here are in gpugrasp/strategies/search/, under the same names.
#pragma once

#include "backends/launcher.h"
#include "core/formulation.h"

namespace gg {

// Every such kernel starts with these arguments.
template <class Formulation>
struct Batch {
  Formulation formulation;
  const i64* keys;                 // [batch]
  typename Formulation::Value* x;  // [batch, pitch]: This is both input and output.
  i64* cost;                       // [batch]: This is an output.
  i64 pitch;
  GG_FIELDS(formulation, keys, x, cost, pitch)
};

// This holds one trajectory's current solution. As a Run, it outputs the last solution visited.
template <class Formulation, class Chosen = typename Formulation::State>
struct Walk {
  using Delta = typename Formulation::Delta;
  using State = Chosen;
  static constexpr bool kLoadsInParts = gg::kLoadsInParts<State>;
  Copy<Batch<Formulation>> batch;
  const i64 row;
  State state;

  GG_FN Walk(const Batch<Formulation>& b, Rows rows, Arena& arena)
      : batch(b), row(rows.first), state(b.formulation, arena) {}

  GG_FN int size() const { return batch.formulation.size(); }
  GG_FN int moves() const { return batch.formulation.moves(); }
  GG_FN i64 random(i64 step, i64 k = 0) const { return draw(batch.keys[row], step, k); }

  GG_FN Move move_at(int index) const {
    if constexpr (State::kScan == Scan::kTable) {
      return {index, index / state.columns(), index % state.columns()};
    } else {
      return {index, 0, index};
    }
  }

  // Returns the move with the least value(move), which is its delta in `from` or is blocked. A tie
  // goes to the first move after a random one.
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

  // Returns one move's delta, which is evaluated once for the whole team.
  GG_FN Delta shared_delta(Team& team, Move move) const {
    Delta delta;
    scorers<State>(team).argmin_once(1, 0, delta, [&](int) { return state.delta(move); });
    return delta;
  }

  // Writes a solution to this trajectory's row of the output. It has no barrier.
  GG_FN void publish(Team& team, const State& solution) const {
    typename Formulation::Value* out = batch.x + row * batch.pitch;
    team.each(size(), [&](int i) { out[i] = solution.value(i); });
    if (team.leader()) batch.cost[row] = solution.cost;
  }

  template <class F>
  GG_FN void scalars(F f) {
    state.scalars(f);
  }

  GG_FN void load_part(Team& team, Part part) {
    if constexpr (kLoadsInParts) state.load_part(team, batch.x + row * batch.pitch, part);
  }

  GG_FN void start(Team& team) { state.load(team, batch.x + row * batch.pitch); }
  GG_FN void finish(Team& team) { publish(team, state); }
};

// This walk scans all moves at each step. Where a move changes few deltas, a single thread caches
// the least delta of each block of moves, and so reads few blocks. It finds the same move.
template <class Formulation>
struct Scanning : Walk<Formulation> {
  using Delta = typename Formulation::Delta;
  static constexpr bool kMayKeep = Team::kMost == 1 && kIsLocal<typename Formulation::State>;
  const int bits, blocks;
  Delta* const lows;
  i8* const stale;

  GG_FN Scanning(const Batch<Formulation>& b, Rows rows, Arena& arena)
      : Walk<Formulation>(b, rows, arena),
        bits(block_bits(this->moves())),
        blocks(keeps() ? ((this->moves() - 1) >> bits) + 1 : 0),
        lows(arena.take<Delta>(blocks)),
        stale(arena.take<i8>(blocks)) {}

  GG_FN bool keeps() const {
    if constexpr (kMayKeep) return this->state.local();
    return false;
  }

  GG_FN int length(int block) const { return lesser(1 << bits, this->moves() - (block << bits)); }

  GG_FN void renew(Team& team, int block) {
    auto delta = [&](int k) { return this->state.delta(this->move_at((block << bits) + k)); };
    lows[block] = team.min<Delta>(length(block), delta), stale[block] = 0;
  }

  GG_FN void start(Team& team) {
    Walk<Formulation>::start(team);
    for (int block = 0; kMayKeep && block < blocks; ++block) renew(team, block);
  }

  GG_FN void apply(Team& team, Move move) {
    this->state.apply(team, move);
    if constexpr (kMayKeep) {
      if (!blocks) return;
      this->state.touched(move, [&](int m) { stale[m >> bits] = 1; });
      this->state.touched(move, [&](int m) {
        if (stale[m >> bits]) renew(team, m >> bits);
      });
    }
  }

  template <class F>
  GG_FN Move best(Team& team, i64 step, Delta& least, F value) {
    if constexpr (kMayKeep) {
      if (blocks) return best_by_blocks(team, step, least, value);
    } else if constexpr (kHasShortlist<typename Formulation::State>) {
      Move found;
      const int start = int(portion(this->moves(), this->random(step)));
      if (this->state.best_of_shortlist(team, start, least, found, value)) return found;
    }
    return this->best_move(team, step, this->state, least, value);
  }

  template <class F>
  GG_FN Move best_by_blocks(Team& team, i64 step, Delta& least, F value) const {
    auto at = [&](int index) { return value(this->move_at(index)); };
    auto least_in = [&](int b) {
      return team.min<Delta>(length(b), [&](int k) { return at((b << bits) + k); });
    };
    Delta lowest;
    least = least_in(team.argmin<Delta>(blocks, 0, lowest, [&](int b) { return lows[b]; }));
    for (int b = 0; b < blocks && least > lowest; ++b)
      if (lows[b] < least) least = lesser(least, least_in(b));
    // Ties go to the first after a random move.
    const int start = int(portion(this->moves(), this->random(step)));
    for (int begin = start;;) {
      const int end = lesser(((begin >> bits) + 1) << bits, this->moves());
      if (lows[begin >> bits] <= least) {
        const int found = team.next(begin, end, [&](int m) { return at(m) == least; });
        if (found < end) return this->move_at(found);
      }
      begin = end < this->moves() ? end : 0;
    }
  }
};

template <class Formulation>
using LazyWalk = Walk<Formulation, typename LazyState<Formulation>::Type>;

}  // namespace gg
