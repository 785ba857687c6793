// Lists the types of a kernel's arguments, so that a call can be checked against them.
#pragma once

#include <utility>

#include "backends/platform.h"

namespace gg {

// Initialising a kernel from probes flattens its nested structs, and each probe notes the type
// that it was converted to.
struct Probe {
  char* letter;

  template <class T>
  operator T*() const {
    *letter = char('0' + sizeof(T));
    return nullptr;
  }

  operator i64() const {
    *letter = 'n';
    return 0;
  }
};

template <class Kernel, std::size_t... I>
void probe(char* letters, std::index_sequence<I...>) {
  [[maybe_unused]] const Kernel kernel{Probe{letters + I}...};
}

template <class Kernel>
void signature(char* letters) {
  probe<Kernel>(letters, std::make_index_sequence<sizeof(Kernel) / 8>{});
}

}  // namespace gg
