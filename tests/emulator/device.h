// What CUDA gives a kernel, for the host compiler. runtime.cpp implements it.
#pragma once

#include <cstring>

#define GG_EMULATED
#define GG_COUNT_STEPS(speaks, steps) emulator::count(speaks, emulator::kSteps, steps)
#define GG_COUNT_DELTAS(speaks, used, computed)   \
  emulator::count(speaks, emulator::kUsed, used), \
      emulator::count(speaks, emulator::kComputed, computed)
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define __shared__ static  // blocks run one after another
#define GG_DYNAMIC_SHARED(name) char* const name = emulator::dynamic_shared()
#define threadIdx (emulator::Index{emulator::thread_index()})
#define blockIdx (emulator::Index{emulator::block_index()})
#define blockDim (emulator::Index{emulator::block_size()})

namespace emulator {

struct Index {
  unsigned x;
};

// bench/gpu.py reads these. kChain sums the loads of the busiest thread from each wait to the next.
enum Counter { kSteps, kUsed, kComputed, kBarriers, kLoads, kChain, kCounters };

void count(bool speaks, Counter counter, long amount);
unsigned ballot(unsigned mask, bool mine);
void warp_barrier();
unsigned thread_index();
unsigned block_index();
unsigned block_size();
char* dynamic_shared();
bool barrier(bool mine);
unsigned long long shuffle(unsigned mask, unsigned long long mine, int from);

struct Entry {
  const char* name;
  void (*run)(const void* argument);
  int argument_bytes, words;
  void (*signature)(char* letters);
};

struct Registration {
  explicit Registration(Entry entry);
};

}  // namespace emulator

inline void __syncthreads() { emulator::barrier(false); }
inline int __syncthreads_or(int mine) { return emulator::barrier(mine); }

inline void __syncwarp() { emulator::warp_barrier(); }
inline unsigned __ballot_sync(unsigned mask, bool mine) { return emulator::ballot(mask, mine); }

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int lanes) {
  static_assert(sizeof(T) >= 4, "CUDA shuffles 32 or 64 bits");
  return T(emulator::shuffle(mask, value, int(threadIdx.x % 32) ^ lanes));
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, int gap) {
  static_assert(sizeof(T) >= 4, "CUDA shuffles 32 or 64 bits");
  const int lane = threadIdx.x % 32;
  return T(emulator::shuffle(mask, value, lane >= gap ? lane - gap : lane));
}

template <class T>
T __ldg(const T* at) {
  return *at;
}

// Relaxed, as on the device, and only for the types that it has.
inline int atomicAdd(int* at, int value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }

inline unsigned atomicAdd(unsigned* at, unsigned value) {
  return __atomic_fetch_add(at, value, __ATOMIC_RELAXED);
}

inline int atomicMin(int* at, int value) {
  int old = __atomic_load_n(at, __ATOMIC_RELAXED);
  while (value < old &&
         !__atomic_compare_exchange_n(at, &old, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
  }
  return old;
}
