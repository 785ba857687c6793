// Runs a CUDA grid on the host: a thread for each warp, and on it a fibre for each lane.
//
// ThreadSanitizer is told that each lane is a thread of its own, and that only barriers order
// memory. So it reports a race within a warp too, and takes no shuffle for a fence. This file
// itself is built without instrumentation.
#include <pthread.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "device.h"

extern "C" {
#define OPTIONAL __attribute__((weak))
OPTIONAL void* __tsan_get_current_fiber();
OPTIONAL void* __tsan_create_fiber(unsigned);
OPTIONAL void __tsan_switch_to_fiber(void*, unsigned);
OPTIONAL void __tsan_acquire(void*);
OPTIONAL void __tsan_release(void*);
}

namespace emulator {
namespace {

constexpr int kWarp = 32, kMostWarps = 32, kStack = 1 << 16;
constexpr unsigned kNoSync = 1;
enum Wait { kBarrier, kShuffle, kBallot, kWarpBarrier, kExit, kDiverged };

using Place = void* [5];  // of __builtin_setjmp

struct Lane {
  Place place;
  char* stack;
  void* fibre;
  Wait waits;
  int from;
  long loads;  // since it last waited
  unsigned long long given, received;
};

struct Warp {
  Lane lanes[kWarp];
  Place place;
  void* fibre;
  int number, lane, turn;
  unsigned block;
  Wait waits[2];
  bool any[2];
  long loads[2];   // of the busiest lane between each two waits, since the last barrier
  long clocks[2];  // of the barriers within the warp
  int own_turn;
};

Warp warps[kMostWarps];
thread_local Warp* warp;
const Entry* entry;
const void* argument;
unsigned size;
char* shared;
pthread_barrier_t meeting;
// Barriers alternate between two clocks, or a fast lane's next writes would seem to come before.
long clocks[2];
long counters[kCounters];

void release(int turn) {
  if (__tsan_release) __tsan_release(clocks + turn);
}

void acquire(int turn) {
  if (__tsan_acquire) __tsan_acquire(clocks + turn);
}

// swapcontext makes a system call, which would be most of the time, so it only starts a fibre.
[[gnu::noinline]] void jump(Place to) { __builtin_longjmp(to, 1); }

[[gnu::noinline]] void swap(Place from, Place to) {
  if (!__builtin_setjmp(from)) jump(to);
}

[[gnu::noinline]] Lane& wait(Wait what) {
  Lane& lane = warp->lanes[warp->lane];
  lane.waits = what;
  if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(warp->fibre, kNoSync);
  swap(lane.place, warp->place);
  return lane;
}

// Not inlined, since a fibre may wake on another thread, which has its own `warp`.
[[gnu::noinline]] void run_lane() {
  acquire(warp->turn ^ 1);
  entry->run(argument);
  release(warp->turn);
}

void lane_main() {
  for (;; run_lane()) wait(kExit);
}

[[gnu::noinline]] void start(Lane& lane) {
  if (!lane.stack) lane.stack = static_cast<char*>(std::malloc(kStack));
  if (!lane.fibre && __tsan_create_fiber) lane.fibre = __tsan_create_fiber(0);
  ucontext_t context;
  getcontext(&context);
  context.uc_stack = {lane.stack, 0, kStack};
  makecontext(&context, lane_main, 0);
  if (!__builtin_setjmp(warp->place)) setcontext(&context);
}

// Runs the lanes to their next barrier. Odd blocks take them backwards, so that no order is
// relied on.
Wait run_lanes() {
  warp->loads[warp->turn] = 0;
  for (;;) {
    for (int k = 0; k < kWarp; ++k) {
      Lane& lane = warp->lanes[warp->lane = warp->block % 2 ? kWarp - 1 - k : k];
      if (__tsan_switch_to_fiber) __tsan_switch_to_fiber(lane.fibre, kNoSync);
      swap(warp->place, lane.place);
    }
    for (const Lane& lane : warp->lanes)
      if (lane.waits != warp->lanes[0].waits) return kDiverged;
    long most = 0, all = 0;
    unsigned votes = 0;
    for (int k = 0; k < kWarp; ++k) {
      all += warp->lanes[k].loads;
      most = std::max(most, std::exchange(warp->lanes[k].loads, 0));
      votes |= unsigned(warp->lanes[k].given != 0) << k;
    }
    warp->loads[warp->turn] += most;
    count(all > 0, kLoads, all);
    const Wait waits = warp->lanes[0].waits;
    if (waits != kShuffle && waits != kBallot && waits != kWarpBarrier) return waits;
    if (waits == kWarpBarrier) warp->own_turn ^= 1;
    for (Lane& lane : warp->lanes)
      lane.received = waits == kShuffle ? warp->lanes[lane.from].given : votes;
  }
}

bool run_block() {
  for (warp->lane = 0; warp->lane < kWarp; ++warp->lane) {
    Lane& lane = warp->lanes[warp->lane];
    if (!lane.stack || lane.waits != kExit) start(lane);
  }
  for (;;) {
    const int turn = warp->turn;
    const Wait waits = warp->waits[turn] = run_lanes();
    bool any = false;
    for (const Lane& lane : warp->lanes) any |= lane.given != 0;
    warp->any[turn] = any;
    pthread_barrier_wait(&meeting);
    long most = 0;
    for (unsigned other = 0; other < size / kWarp; ++other) {
      if (warps[other].waits[turn] != waits || waits == kDiverged) return false;
      any |= warps[other].any[turn];
      most = std::max(most, warps[other].loads[turn]);
    }
    if (warp->number == 0) counters[kChain] += most, counters[kBarriers] += waits == kBarrier;
    for (Lane& lane : warp->lanes) lane.received = any;
    warp->turn ^= 1;
    if (waits == kExit) return true;
  }
}

std::map<std::string, Entry>& entries() {
  static std::map<std::string, Entry> all;
  return all;
}

}  // namespace

Registration::Registration(Entry added) { entries()[added.name] = added; }
unsigned thread_index() { return warp->number * kWarp + warp->lane; }
unsigned block_index() { return warp->block; }
unsigned block_size() { return size; }
char* dynamic_shared() { return shared; }

bool barrier(bool mine) {
  const int turn = warp->turn;
  warp->lanes[warp->lane].given = mine;
  release(turn);
  const bool any = wait(kBarrier).received;
  acquire(turn);
  return any;
}

unsigned long long shuffle(unsigned mask, unsigned long long mine, int from) {
  Lane& lane = warp->lanes[warp->lane];
  lane.given = mine, lane.from = from;
  return wait(mask == ~0u ? kShuffle : kDiverged).received;
}

unsigned ballot(unsigned mask, bool mine) {
  warp->lanes[warp->lane].given = mine;
  return wait(mask == ~0u ? kBallot : kDiverged).received;
}

void warp_barrier() {
  long* const clock = warp->clocks + warp->own_turn;
  if (__tsan_release) __tsan_release(clock);
  wait(kWarpBarrier);
  if (__tsan_acquire) __tsan_acquire(clock);
}

void count(bool speaks, Counter counter, long amount) {
  if (speaks) __atomic_fetch_add(counters + counter, amount, __ATOMIC_RELAXED);
}

// Copies the counters out, and clears them.
extern "C" void take_counts(long* out) {
  for (int k = 0; k < kCounters; ++k) out[k] = std::exchange(counters[k], 0);
}

// A library that is built for counting calls this before each load. A lane's own variables would
// be in registers.
extern "C" void emulator_load(const char* at) {
  if (!warp) return;
  Lane& lane = warp->lanes[warp->lane];
  lane.loads += at < lane.stack || at >= lane.stack + kStack;
}

// Returns the size of the entry point's argument, or 0 if there is no such entry point.
extern "C" int describe(const char* name, char* letters) {
  if (!entries().count(name)) return 0;
  entries()[name].signature(letters);
  return entries()[name].argument_bytes;
}

// Returns false if the threads of a block do not all reach the same barriers and shuffles.
extern "C" bool launch(const char* name, const void* given, unsigned blocks, unsigned threads,
                       unsigned shared_bytes) {
  entry = &entries().at(name), argument = given, size = threads;
  shared = static_cast<char*>(std::malloc(shared_bytes));
  std::memset(shared, 0xa5, shared_bytes);
  pthread_barrier_init(&meeting, nullptr, threads / kWarp);
  release(1);
  bool converged = true;
  std::vector<std::thread> running;
  for (int number = 0; number < int(threads / kWarp); ++number) {
    running.emplace_back([&, number] {
      warp = warps + number, warp->number = number, warp->turn = 0;
      if (__tsan_get_current_fiber) warp->fibre = __tsan_get_current_fiber();
      bool fine = true;
      for (warp->block = 0; fine && warp->block < blocks; ++warp->block) fine = run_block();
      if (number == 0) converged = fine;
    });
  }
  for (std::thread& thread : running) thread.join();
  acquire(0), acquire(1);
  pthread_barrier_destroy(&meeting);
  std::free(shared);
  return converged;
}

}  // namespace emulator
