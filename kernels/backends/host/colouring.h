// This greedy colouring in index order equals that of gpugrasp/data/colouring.py.
#pragma once

#include "backends/host/export.h"

// `taken_for` is scratch of n + 1 entries, which must all start at -1.
GG_EXPORT void gg_colour(int n, const int* offsets, const int* columns, int* taken_for,
                         int* colours) {
  for (int i = 0; i < n; ++i) {
    for (int e = offsets[i]; e < offsets[i + 1]; ++e)
      if (columns[e] < i) taken_for[colours[columns[e]]] = i;
    colours[i] = 0;
    while (taken_for[colours[i]] == i) ++colours[i];
  }
}
