// Kernels run in slices, so that the host can watch the clock between launches.
//
// A kernel is a struct of 8-byte arguments (pointers and i64), listed by GG_FIELDS, with a nested
// class Run:
//   Run(kernel, rows, arena)  takes its arrays from the arena, and touches no memory
//   start(team)               reads the inputs
//   step(team, t)             does step t, and returns false once nothing is left to do
//   finish(team)              writes the outputs, which are valid after any step
//   scalars(f)                calls f on each i64 that must outlive a launch
//
// Where reading the inputs may take long, Run also has kLoadsInParts, and:
//   load_part(team, part)     does one part of that work. All parts come before start, and a run
//                             that is stopped among them leaves its outputs as they were
//
// A kernel that can spread a team over many blocks also has kSpreads, and in Run:
//   phase(grid, t, p)         does phase p of step t, and returns false once nothing is left to do
#pragma once

#include "backends/crew.h"
#include "backends/fields.h"

namespace gg {

// A team has `count` trajectories from `first` on, in a tile that is `width` lanes wide.
struct Rows {
  i64 first;
  int count;
  int width;
};

// A Part is one of `count` equal parts of some work.
struct Part {
  int index, count;

  GG_FN int length(int size) const { return (size + count - 1) / count; }
  GG_FN int begin(int size) const { return lesser(index * length(size), size); }
  GG_FN int end(int size) const { return lesser((index + 1) * length(size), size); }
};

template <class T, class = void>
constexpr bool kLoadsInParts = false;

template <class T>
constexpr bool kLoadsInParts<T, decltype(void(T::kLoadsInParts))> = T::kLoadsInParts;

// One launch serves several instances. Each has its own copy of the kernel's arguments, which
// point at its own rows. Teams are numbered instance by instance.
struct Launch {
  const void* kernels;  // The shape is [instances].
  char* workspace;      // The shape is [teams, stride].
  // For each team, this is its parts loaded plus its steps done, or -1 once it has finished.
  i64* progress;
  i64 stride;
  i64 rows;  // Each instance has this many trajectories.
  i64 width;
  i64 first;  // This is the number of the launch's first team.
  i64 steps;  // The launch does this many steps. With 0, it finishes at once.
  // This many parts of the loading take a launch each. The last part comes with the first steps.
  i64 early_parts;
  i64 shared;  // If it is nonzero, the workspace is held in shared memory during the launch.
  i64 blocks;  // A spread team has this many blocks, and `steps` is then the step's number.
  i64 phase;   // This is the phase of that step, from 0, or one of the three constants below.
};

constexpr int kStarting = 1 << 28;
constexpr int kSumming = 1 << 29;
constexpr int kWriting = 1 << 30;

constexpr int kScalars = 24;

template <class Kernel>
GG_FN i64 workspace_bytes(const Kernel& kernel, i64 width) {
  Arena arena = Arena::measuring();
  arena.take<i64>(kScalars);
  typename Kernel::Run run(kernel, Rows{0, 0, int(width)}, arena);
  return arena.used;
}

GG_FN int tiles_of(const Launch& launch) { return int(launch.rows - 1) / int(launch.width) + 1; }

template <class Kernel>
GG_FN const Kernel& kernel_of(const Launch& launch, int index) {
  return static_cast<const Kernel*>(launch.kernels)[(int(launch.first) + index) / tiles_of(launch)];
}

GG_FN Rows rows_of(const Launch& launch, int index) {
  const int width = int(launch.width);
  const int first = (int(launch.first) + index) % tiles_of(launch) * width;
  return {first, lesser(width, int(launch.rows) - first), width};
}

// Advances a team from `progress`, and returns its new progress. All its threads call this, and the
// leader saves the scalars for the next launch.
template <class Kernel>
GG_FN i64 advance(const Launch& launch, const Kernel& kernel, Team& team, Rows rows, char* memory,
                  i64 progress) {
  Arena arena{memory};
  i64* const saved = arena.take<i64>(kScalars);
  typename Kernel::Run run(kernel, rows, arena);

  constexpr bool in_parts = kLoadsInParts<typename Kernel::Run>;
  const i64 early = in_parts ? launch.early_parts : 0;
  int slot = 0;
  if (progress <= early) {
    if constexpr (in_parts) {
      if (early && launch.steps == 0) return -1;
      run.load_part(team, Part{int(progress), int(early) + 1});
      team.sync();
      if (progress < early) return progress + 1;
    }
    run.start(team);
  } else {
    run.scalars([&](i64& value) { value = saved[slot++]; });
  }
  team.sync();

  i64 t = greater<i64>(progress - early - 1, 0);
  bool running = launch.steps > 0;
  for (const i64 end = t + launch.steps; running && t < end; ++t) running = run.step(team, t);
  GG_COUNT_STEPS(team.leader(), t - greater<i64>(progress - early - 1, 0));
  if (!running) {
    run.finish(team);
    return -1;
  }
  slot = 0;
  if (team.leader()) run.scalars([&](i64& value) { saved[slot++] = value; });
  return early + t + 1;
}

}  // namespace gg
