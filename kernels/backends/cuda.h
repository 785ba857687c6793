// This is the CUDA entry point of every kernel. Each team is one block, unless it is spread over
// several.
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

template <class Kernel, class = void>
constexpr bool kSpreads = false;

template <class Kernel>
constexpr bool kSpreads<Kernel, decltype(void(Kernel::kSpreads))> = true;

// A kernel that is never launched with a full block may have more registers for each thread.
template <class Kernel, class = void>
constexpr int kMostThreads = Team::kMost;

template <class Kernel>
constexpr int kMostThreads<Kernel, decltype(void(Kernel::kManyRegisters))> =
    Kernel::kManyRegisters ? Team::kWarp : Team::kMost;

template <class Kernel>
GG_FN void do_phase(const Launch& launch, const Kernel& kernel, int index) {
  const int blocks = int(launch.blocks);
  const Grid grid{int(blockIdx.x) % blocks * Team::size() + Team::rank(), blocks * Team::size()};
  Arena arena{launch.workspace + index * launch.stride};
  typename Kernel::Run run(kernel, rows_of(launch, index), arena);
  GG_COUNT_STEPS(grid.rank == 0 && launch.phase == 0, 1);
  if (!run.phase(grid, launch.steps, int(launch.phase)) && grid.rank == 0)
    launch.progress[index] = -1;
}

// All threads copy the kernel's arguments to shared memory and advance their team, and the leader
// stores its progress. If launch.rows is 0, block i only writes instance i's workspace size to
// progress[i].
template <class Kernel>
GG_FN void enter(const Launch& launch) {
  __shared__ Team::Board boards[2];
  GG_DYNAMIC_SHARED(fast);
  Team team{boards};
  const int index = blockIdx.x / greater(int(launch.blocks), 1);
  if (launch.rows == 0) {
    const Kernel& kernel = static_cast<const Kernel*>(launch.kernels)[index];
    if (team.leader()) launch.progress[index] = workspace_bytes(kernel, launch.width);
    return;
  }

  __shared__ Kernel kernel;
  const i64* const words = reinterpret_cast<const i64*>(&kernel_of<Kernel>(launch, index));
  team.each(sizeof(Kernel) / 8,
            [&](int i) { memcpy(reinterpret_cast<char*>(&kernel) + 8 * i, words + i, 8); });
  team.sync();
  if constexpr (kSpreads<Kernel>)
    if (launch.blocks) return do_phase(launch, kernel, index);

  i64 progress = launch.progress[index];
  if (progress < 0) return;
  const Rows rows = rows_of(launch, index);
  char* const home = launch.workspace + index * launch.stride;
  // `advance` is inlined twice, so that the compiler knows the address space in each copy.
  if (launch.shared) {
    if (progress > 0) copy_workspace(team, fast, home, launch.stride);
    team.sync();
    progress = advance(launch, kernel, team, rows, fast, progress);
    team.sync();
    if (progress > 0) copy_workspace(team, home, fast, launch.stride);
  } else {
    progress = advance(launch, kernel, team, rows, home, progress);
  }
  if (team.leader()) launch.progress[index] = progress;
}

}  // namespace gg

#define GG_ENTRY(name, Kernel)                                              \
  extern "C" __global__ void __launch_bounds__(gg::kMostThreads<Kernel>, 1) \
      name(const gg::Launch launch) {                                       \
    gg::enter<Kernel>(launch);                                              \
  }                                                                         \
  extern "C" __global__ void name##_layout(char* text) { gg::describe<Kernel>(text); }
