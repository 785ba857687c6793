// These random choices equal those of gpugrasp/backends/choice.py. All threads of a team call them
// together.
#pragma once

#include "backends/rng.h"
#include "backends/team.h"

namespace gg {

template <class T>
struct Range {
  T least, most;

  // Returns the largest value that a restricted candidate list with this alpha admits.
  GG_FN T cutoff(i64 alpha) const { return T(least + portion(i64(most) - least, alpha)); }
};

// Returns the range of the values that are not blocked.
template <class T, class F>
GG_FN Range<T> range_of(Team& team, int n, F value) {
  const T least = team.min<T>(n, value);
  const T negated = team.min<T>(n, [&](int i) {
    const T v = value(i);
    return v == blocked<T> ? v : T(-v);
  });
  return {least, T(-negated)};
}

// Draws an index with probability proportional to weight(i). Some weight must be positive.
template <class T, class F>
GG_FN int choose_weighted(Team& team, int n, i64 random, F weight) {
  return team.select<T>(n, T(portion(team.sum<T>(n, weight), random)), weight);
}

// Draws an index uniformly from the restricted candidate list. Some value must not be blocked.
template <class T, class F>
GG_FN int choose_restricted(Team& team, int n, i64 alpha, i64 random, F value) {
  const T cutoff = alpha ? range_of<T>(team, n, value).cutoff(alpha) : team.min<T>(n, value);
  return choose_weighted<int>(team, n, random, [&](int i) { return int(value(i) <= cutoff); });
}

// Fills sample[0, size) with distinct indices below n, by Floyd's algorithm. The leader draws them,
// using the random numbers 1 to size of the step, while the other threads wait.
GG_FN void choose_distinct(Team& team, i32* sample, int size, int n, i64 key, i64 step) {
  if (team.leader()) {
    for (int j = 0; j < size; ++j) {
      const int last = n - size + j;
      const int drawn = int(portion(last + 1, draw(key, step, j + 1)));
      int seen = 0;
      for (int i = 0; i < j; ++i) seen |= sample[i] == drawn;
      sample[j] = seen ? last : drawn;
    }
  }
  team.sync();
}

}  // namespace gg
