// Runs a routine, which gpugrasp/compiler/methods.py has translated from Python.
//
// A routine is serial by nature, so on the device one thread of a warp works on each trajectory.
#pragma once

#include "backends/launcher.h"
#include "compiler/runtime.h"

namespace gg {

// The loops of built-in code need no watching.
struct Trusted : Runtime {
  GG_FN static bool spend(int, i64) { return true; }
  GG_FN static i64 allow(int, i64 turns) { return turns; }
};

template <class T>
GG_FN Array<T, 1> unchecked(T* entries) {
  return {entries, {0}, {1}};
}

template <class Fields, class Env, class Methods>
struct Serial : Fields {
  static constexpr bool kRoomy = Methods::kRoomy;

  struct Run {
    i64* const scratch;
    const i64 before;
    Env e;
    const i64 words;  // of all its scratch arrays

    GG_FN Run(const Fields& fields, Rows rows, Arena& arena)
        : scratch(arena.take<i64>(0)),
          before(arena.used),
          e(fields, rows.first, arena),
          words((arena.used - before) / 8) {}

    template <class F>
    GG_FN void scalars(F f) {
      e.scalars(f);
    }

    GG_FN void start(Team& team) {
      char* const bytes = reinterpret_cast<char*>(scratch);
      team.each(int(words), [&](int i) {
        for (int b = 0; b < 8; ++b) bytes[8 * i64(i) + b] = 0;
      });
      team.sync();
      if (team.leader()) Methods::start(e);
    }

    GG_FN bool step(Team& team, i64 t) { return team.any(team.leader() && Methods::step(e, t)); }

    GG_FN void finish(Team& team) {
      if (team.leader()) Methods::finish(e);
    }
  };
};

}  // namespace gg
