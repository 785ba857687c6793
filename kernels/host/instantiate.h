// Builds kernels for one instruction set. The build defines `gg` to a different name for each,
// or the linker could pick an AVX2 copy of a template for the baseline.
#pragma once

#include "all.h"
#include "host/signature.h"
#include "host/table.h"

namespace gg {

template <class Kernel>
struct OnHost {
  static i64 bytes(const void* kernels, i64 instance, i64 width) {
    return workspace_bytes(static_cast<const Kernel*>(kernels)[instance], width);
  }

#ifdef __GNUC__
  __attribute__((flatten))
#endif
  static void run(const void* shape, int index) {
    const Launch launch = *static_cast<const Launch*>(shape);
    Team team;
    i64& progress = launch.progress[index];
    char* memory = launch.workspace + index * launch.stride;
    if (progress >= 0) progress = advance<Kernel>(launch, team, index, memory, progress);
  }
};

}  // namespace gg

#define GG_KERNEL(Algorithm, Model)                                                \
  namespace Algorithm##_##Model {                                                  \
    using Type = gg::Algorithm<gg::Model>;                                         \
    constexpr gg_host::Kernel kernel{#Algorithm "<" #Model ">", sizeof(Type) / 8,  \
                                     gg::signature<Type>, gg::OnHost<Type>::bytes, \
                                     gg::OnHost<Type>::run};                       \
    static const gg_host::Registration registration(GG_ISA, &kernel);              \
  }
