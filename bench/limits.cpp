// How fast one core reads and rewrites a buffer of a given size, with nothing else to do.
#include <chrono>
#include <vector>

extern "C" double bytes_per_second(long long bytes) {
  std::vector<int> from(bytes / 8, 1), to(bytes / 8);
  const long long passes = 1 + 2000000000 / bytes;
  const auto began = std::chrono::steady_clock::now();
  for (long long pass = 0; pass < passes; ++pass) {
    int* __restrict sums = to.data();
    const int* __restrict terms = from.data();
    for (long long i = 0; i < bytes / 8; ++i) sums[i] += terms[i];
    asm volatile("" : : "r"(sums) : "memory");
  }
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
  return 1.5 * bytes * passes / took.count();  // two loads and a store for each pair
}
