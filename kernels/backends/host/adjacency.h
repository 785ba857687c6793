// These functions build a graph's symmetric matrix in compressed rows, for
// gpugrasp/data/adjacency.py. Each thread reads all the edges but fills only the rows in [first,
// last), so no two threads write to the same place.
#pragma once

#include "backends/host/export.h"

// Adds each row's number of entries to `degrees`. Loops make no entries.
GG_EXPORT void gg_degrees(long long edges, const int* u, const int* v, int first, int last,
                          int* degrees) {
  for (long long e = 0; e < edges; ++e) {
    if (u[e] == v[e]) continue;
    if (first <= u[e] && u[e] < last) ++degrees[u[e]];
    if (first <= v[e] && v[e] < last) ++degrees[v[e]];
  }
}

// `next` starts as a copy of `offsets`. Weights are moved as words of 8 bytes, whatever their type.
// Rows of at most `longest` entries are sorted, with repeated edges kept in their order.
GG_EXPORT void gg_adjacency(long long edges, const int* u, const int* v, int first, int last,
                            const long long* weights, const int* offsets, int* next, int* columns,
                            long long* values, int longest) {
  constexpr int kAhead = 24;  // The destinations of an edge are prefetched this many edges ahead.
  auto mine = [&](int row) { return first <= row && row < last; };
  auto prefetch = [&](long long e, const int* ends) {
    if (e + kAhead >= edges) return;
    __builtin_prefetch(next + ends[e + kAhead]);
    if (const int row = ends[e + kAhead / 2]; mine(row))
      __builtin_prefetch(columns + next[row], 1), __builtin_prefetch(values + next[row], 1);
  };
  auto put = [&](int row, int column, long long weight) {
    if (!mine(row)) return;
    columns[next[row]] = column;
    values[next[row]++] = weight;
  };
  for (long long e = 0; e < edges; ++e) {
    prefetch(e, u), prefetch(e, v);
    if (u[e] != v[e]) put(u[e], v[e], weights[e]), put(v[e], u[e], weights[e]);
  }
  for (int row = first; row < last; ++row) {
    const int begin = offsets[row], end = offsets[row + 1];
    for (int k = begin + 1; k < end && end - begin <= longest; ++k) {
      const int column = columns[k];
      const long long value = values[k];
      int at = k;
      for (; at > begin && columns[at - 1] > column; --at)
        columns[at] = columns[at - 1], values[at] = values[at - 1];
      columns[at] = column, values[at] = value;
    }
  }
}
