// All kernels share this library on the CPU. gpugrasp/backends/host.py loads it.
#pragma once

#include "backends/host/adjacency.h"
#include "backends/host/colouring.h"
#include "backends/host/numbers.h"
#include "backends/host/work_queue.h"

GG_EXPORT int gg_has_avx2() {
#ifdef __x86_64__
  auto ask = [](unsigned leaf, unsigned& ebx, unsigned& ecx) {
    unsigned edx;
    ecx = 0;
    __asm__("cpuid" : "+a"(leaf), "=b"(ebx), "+c"(ecx), "=d"(edx));
    return leaf;
  };
  unsigned ebx, ecx, saved, high;
  if (ask(0, ebx, ecx) < 7) return 0;
  ask(1, ebx, ecx);
  if (!(ecx >> 27 & 1)) return 0;  // The system cannot say which registers it saves.
  __asm__("xgetbv" : "=a"(saved), "=d"(high) : "c"(0));
  ask(7, ebx, ecx);
  return (saved & 6) == 6 && (ebx >> 5 & 1) && (ebx >> 8 & 1);  // The bits are AVX2 and BMI2.
#else
  return 0;
#endif
}
