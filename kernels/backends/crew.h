// A crew is a team seen as warps, for scans in which a whole warp works on each item.
//
// All lanes of a warp call f together, and f gives them all the same value. On the CPU, a crew is
// the team's one thread.
//
// All lanes of a warp call f together, and f gives them all the same value. On the CPU, a crew is
// the team's one thread.
#pragma once

#include "backends/team.h"

namespace gg {

#ifdef GG_DEVICE

struct Crew {
  static constexpr int kMost = Team::kMost / Warp::kLanes;
  Team& team;

  GG_FN static int rank() { return threadIdx.x / Warp::kLanes; }
  GG_FN static int size() { return blockDim.x / Warp::kLanes; }
  GG_FN bool leader() const { return rank() == 0; }

  // Sets out[i] = f(i). Each warp computes an entry, and its lane 0 writes it. No barrier follows.
  template <class T, class F>
  GG_FN void fill(int n, T* out, F f) const {
    GG_ROLLED
    for (int i = rank(); i < n; i += size()) {
      const T value = f(i);
      if (Warp::leader()) out[i] = value;
    }
  }

  template <class T, class F>
  GG_FN int argmin_once(int n, int start, T& least, F f) const {
    Team::Entry<T> mine{blocked<T>, n};
    GG_ROLLED
    for (int i = rank(); i < n; i += size())
      mine = Team::Least{}(mine, Team::Entry<T>{T(f(i)), i < start ? i + n - start : i - start});
    return team.winner(mine, n, start, least);
  }

  // Returns the first i in [begin, end) for which accepts(i, found) holds, or else end.
  //
  // Each of `window` warps evaluates one of the next items, and the work on those after the first
  // accepted item is wasted. So the window adapts to the recent distance between accepted items. It
  // never changes the answer. Each window ends with a barrier.
  //
  // Each of `window` warps tries one of the next items, and whatever follows the first accepted is
  // wasted. So the window follows the recent distance between accepted items. It never changes the
  // answer. A window ends with a barrier.
  template <class F>
  GG_FN int first(int begin, int end, i64& window, Verdict& found, F accepts) const {
    GG_ROLLED
    while (begin < end) {
      const int width = lesser(clamp(int(window), 1, size()), end - begin);
      Verdict mine{0, -1};
      const bool accepted = rank() < width && accepts(begin + rank(), mine);
      Team::Board& board = team.next_board();
      if (Warp::leader()) {
        board.value[rank()] = mine.delta;
        board.index[rank()] = accepted ? mine.detail : kRefused;
      }
      team.sync();
      const u32 hits = Warp::ballot(Warp::lane() < width && board.index[Warp::lane()] != kRefused);
      const int used = hits ? lowest_bit(hits) + 1 : width;
      GG_COUNT_DELTAS(team.leader(), used, width);
      window = hits ? (width + used + 1) / 2 : width + 1 + width / 4;
      if (hits) {
        found = {board.value[used - 1], board.index[used - 1]};
        return begin + used - 1;
      }
      begin += width;
    }
    return end;
  }

 private:
  static constexpr int kRefused = -2;
};

#else

struct Crew : Team {
  GG_FN Crew(Team&) {}

  template <class F>
  GG_FN int first(int begin, int end, i64&, Verdict& found, F accepts) const {
    return next(begin, end, [&](int i) { return accepts(i, found); });
  }
};

#endif

// Returns what evaluates a state's moves: the team's warps if the lanes of a warp share each delta,
// and otherwise its single threads.
template <class State>
GG_FN decltype(auto) scorers(Team& team) {
  if constexpr (State::kByWarp) {
    return Crew{team};
  } else {
    return (team);
  }
}

}  // namespace gg
