// Runs a routine, which gpugrasp/compiler/routines.py has translated from Python.
//
// A routine is serial by nature, so on the device one thread of a warp works on each trajectory.
// The other threads only help to clear its scratch arrays.
#pragma once

#include "backends/launcher.h"
#include "compiler/runtime.h"

// On the device every method is inlined, so that the variables stay in registers. On the CPU that
// takes long to compile, so the compiler decides about large methods. The three stages (start, step
// and finish) are never inlined there, or the entry point would flatten all that they call.
#ifdef __CUDACC__
#define GG_LARGE_FN GG_FN
#define GG_STAGE GG_FN
#else
#define GG_LARGE_FN static inline
#define GG_STAGE __attribute__((noinline))
#endif

namespace gg {

// Built-in code is trusted to end its loops, so their iterations are not counted.
struct Trusted : Runtime {
  GG_FN static bool spend(int, i64) { return true; }
  GG_FN static i64 allow(int, i64 turns) { return turns; }
};

template <class T, class... Sizes>
GG_FN auto packed(T* entries, Sizes... sizes) {
  Array<T, sizeof...(sizes)> array{entries, {sizes...}, {}};
  return array.pack(), array;
}

template <class T>
GG_FN Array<T, 1> segment(const Array<T, 1>& array, i64 from, i64 to) {
  return packed(array.at + from, to - from);
}

// Arguments and saved variables are integer words, so a float travels as its bits.
union Word {
  i64 bits;
  double real;
};

template <class T>
GG_FN T from_word(i64 word) {
  return T(word);
}

template <>
GG_FN double from_word<double>(i64 word) {
  return Word{word}.real;
}

template <class T, class F>
GG_FN void as_word(T& variable, F f) {
  i64 word = variable;
  f(word);
  variable = T(word);
}

template <class F>
GG_FN void as_word(double& variable, F f) {
  Word word;
  word.real = variable;
  f(word.bits);
  variable = word.real;
}

template <class Fields, class Env, class Methods>
struct Routine : Fields {
  static constexpr bool kManyRegisters = Methods::kManyRegisters;

  struct Run {
    // The launcher saves the variables just before the run's own memory. A routine may have more
    // than it leaves room for, so the run's memory begins with room for the rest.
    static_assert(kScalars % 8 == 0, "the arena must leave no gap after the saved variables");
    i64* const more_saved;
    i64* const scratch;
    const i64 before;
    Env e;
    const i64 words;  // All its scratch arrays take this many words.

    GG_FN Run(const Fields& fields, Rows rows, Arena& arena)
        : more_saved(arena.take<i64>(greater(Methods::kVariables - kScalars, 0))),
          scratch(arena.take<i64>(0)),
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
