// The CUDA entry point of every kernel: one block per team.
#pragma once

#include "backends/launcher.h"

// The emulator supplies its own shared memory.
#ifndef GG_EMULATED
#define GG_DYNAMIC_SHARED(name) extern __shared__ __align__(16) char name[]
#endif

namespace gg {

GG_FN void copy_workspace(Team& team, char* to, const char* from, i64 bytes) {
  struct alignas(16) Word {
    i64 halves[2];
  };
  team.each(int(bytes / sizeof(Word)), [&](int i) {
    reinterpret_cast<Word*>(to)[i] = reinterpret_cast<const Word*>(from)[i];
  });
}

// With launch.rows == 0, block i only reports instance i's workspace size, in progress[i].
template <class Kernel>
GG_FN void enter(const Launch& launch) {
  __shared__ Team::Board boards[2];
  GG_DYNAMIC_SHARED(fast);
  Team team{boards};
  const int index = blockIdx.x;
  if (launch.rows == 0) {
    const Kernel& kernel = static_cast<const Kernel*>(launch.kernels)[index];
    if (team.leader()) launch.progress[index] = workspace_bytes(kernel, launch.width);
    return;
  }

  i64 progress = launch.progress[index];
  if (progress < 0) return;
  char* const home = launch.workspace + index * launch.stride;
  // Two inlined copies, so that the compiler knows the address space in each.
  if (launch.shared) {
    if (progress > 0) copy_workspace(team, fast, home, launch.stride);
    team.sync();
    progress = advance<Kernel>(launch, team, index, fast, progress);
    team.sync();
    if (progress > 0) copy_workspace(team, home, fast, launch.stride);
  } else {
    progress = advance<Kernel>(launch, team, index, home, progress);
  }
  if (team.leader()) launch.progress[index] = progress;
}

}  // namespace gg

#define GG_ENTRY(name, Kernel)                                                                     \
  extern "C" __global__ void __launch_bounds__(gg::Team::kMost, 1) name(const gg::Launch launch) { \
    gg::enter<Kernel>(launch);                                                                     \
  }                                                                                                \
  extern "C" __global__ void name##_layout(char* text) { gg::describe<Kernel>(text); }
