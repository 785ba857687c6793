// A kernel's library exports these functions on the CPU, and gpugrasp/backends/cpu.py calls them.
#pragma once

#include "backends/host/export.h"
#include "backends/launcher.h"

namespace gg {

template <class Kernel>
GG_FN i64 most_workspace_bytes(const Kernel* kernels, i64 instances, i64 width) {
  i64 most = 0;
  for (i64 i = 0; i < instances; ++i) most = greater(most, workspace_bytes(kernels[i], width));
  return most;
}

template <class Kernel>
GG_FN void run_team(const Launch launch, int index) {
  Team team;
  i64& progress = launch.progress[index];
  char* memory = launch.workspace + index * launch.stride;
  if (progress < 0) return;
  const Kernel& kernel = kernel_of<Kernel>(launch, index);
  progress = advance(launch, kernel, team, rows_of(launch, index), memory, progress);
}

}  // namespace gg

#define GG_ENTRY(name, Kernel)                                                          \
  GG_EXPORT void gg_layout(char* text) { gg::describe<Kernel>(text); }                  \
  GG_EXPORT gg::i64 gg_bytes(const Kernel* kernels, gg::i64 instances, gg::i64 width) { \
    return gg::most_workspace_bytes(kernels, instances, width);                         \
  }                                                                                     \
  GG_EXPORT __attribute__((flatten)) void gg_run(const gg::Launch* launch, int team) {  \
    gg::run_team<Kernel>(*launch, team);                                                \
  }
