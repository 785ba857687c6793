// What a host build knows of a kernel, with its type erased.
#pragma once

namespace gg_host {

struct Kernel {
  const char* name;
  int words;
  // One letter an argument: 'n' for an i64, else the size in bytes of what it points to.
  void (*signature)(char* letters);
  long long (*workspace_bytes)(const void* kernels, long long instance, long long width);
  void (*run)(const void* launch, int team);
};

// Kernels add themselves as the library loads. Only constants are evaluated for that, since
// this processor may lack the instructions of the file that defines them.
struct Registration {
  Registration(const char* isa, const Kernel* kernel);
};

}  // namespace gg_host
