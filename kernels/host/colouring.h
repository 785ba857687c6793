// Greedy colouring in index order, equal to gpugrasp/problems/quadratic/colouring.py.
#pragma once

#include <cstddef>
#include <vector>

namespace gg_host {

inline void colour(int n, const int* offsets, const int* columns, int* colours) {
  std::vector<int> taken_for(std::size_t(n) + 1, -1);
  for (int i = 0; i < n; ++i) {
    for (int e = offsets[i]; e < offsets[i + 1]; ++e)
      if (columns[e] < i) taken_for[colours[columns[e]]] = i;
    colours[i] = 0;
    while (taken_for[colours[i]] == i) ++colours[i];
  }
}

}  // namespace gg_host
