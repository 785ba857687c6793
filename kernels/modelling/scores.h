// This calls a user's compiled functions, and turns their values into integer costs. The array twin
// is gpugrasp/modelling/scores.py, which explains the scale and the bands.
#pragma once

#include "compiler/moves.h"
#include "core/formulation.h"

namespace gg {

// The formulation finds these faults. Those of the user's own code start at kUserFaults.
constexpr int kOverflow = 1;
constexpr int kWrongDelta = 2;
constexpr int kNotAllowed = 3;
constexpr int kUserFaults = 4;

template <class User>
struct Scores {
  const i64* words;                // These hold the user's data.
  i32* fault;                      // Once any team has met a fault, this is minus its number.
  i64 scratch_bytes, state_bytes;  // These size a call's local arrays, and the user's state.
  i64 shift;                       // Whole objectives are multiplied by 2 to this power.
  const i64* reals;                // These are doubles, which the enum Real names.
  // [3, band_count]: The rows hold each band's start and slope, as doubles, and its first cost.
  const i64* bands;
  i64 band_count;
  Penalty penalty;
  GG_FIELDS(words, fault, scratch_bytes, state_bytes, shift, reals, bands, band_count, penalty)

  enum Real { kFirstFactor, kSecondFactor, kLargest, kMagnitude, kTolerance, kViolationFactor };

  GG_FN double real(Real which) const { return reinterpret_cast<const double*>(reals)[which]; }
  GG_FN double scaled(double value) const {
    return value * real(kFirstFactor) * real(kSecondFactor);
  }

  GG_FN i64 banded(double magnitude) const {
    const double *starts = reinterpret_cast<const double*>(bands), *slopes = starts + band_count;
    magnitude = lesser(magnitude, starts[band_count - 1]);
    int band = 0;
    for (int above = int(band_count); above - band > 1;) {
      const int middle = (band + above) / 2;
      (starts[middle] <= magnitude ? band : above) = middle;
    }
    const double within = (magnitude - starts[band]) * slopes[band];
    return bands[2 * band_count + band] + i64(GG_MATH(rint)(within));
  }
};

// After a fault anywhere, nothing more is called, so the launch soon ends.
template <class User>
struct Caller {
  using Env = typename User::Env;
  using Real = typename Scores<User>::Real;
  Copy<Scores<User>> scores;
  const i64 shown;
  i32* const copies;
  mutable Env e;

  GG_FN Caller(const Scores<User>& s, i64 entries, Arena& arena)
      : scores(s), shown(entries), copies(arena.take<i32>(entries * Team::kMost)) {
    e.load(s.words);
    e.scratch = arena.take<char>(s.scratch_bytes * Team::kMost) + s.scratch_bytes * Team::rank();
    e.room = s.scratch_bytes;
  }

  GG_FN i32* copy() const { return copies + shown * Team::rank(); }
  GG_FN bool failed() const { return Team::atomic_load(scores.fault) != 0; }
  GG_FN void fail(int fault) const { Team::atomic_min(scores.fault, -fault); }

  template <class F>
  GG_FN auto call(const i32* x, F f) const {
    using Result = decltype(f(Solution{}));
    if (failed()) return Result();
    e.begin();
    const Result result = f(Solution{x, {shown}, {1}});
    if (e.fault) fail(kUserFaults + e.fault);
    return e.fault ? Result() : result;
  }

  GG_FN auto objective(const i32* x) const {
    return call(x, [&](Solution s) { return User::objective(e, s); });
  }

  GG_FN auto delta(const i32* x, Proposal p, char* state) const {
    return call(x, [&](Solution s) { return User::delta(e, s, p, state); });
  }

  GG_FN bool allowed(const i32* x, Proposal p, char* state) const {
    return call(x, [&](Solution s) { return User::allowed(e, s, p, state); });
  }

  GG_FN void prepare(const i32* x, char* state) const {
    call(x, [&](Solution s) { return User::prepare(e, s, state), 0; });
  }

  GG_FN void update(const i32* x, Proposal p, char* state) const {
    call(x, [&](Solution s) { return User::update(e, s, p, state), 0; });
  }

  GG_FN i64 greedy(const i32* x, int item, int value) const {
    return cost(call(x, [&](Solution s) { return User::greedy(e, s, item, value); }), 2);
  }

  // Any violation at all counts as at least 1.
  GG_FN i64 violation(const i32* x) const {
    if (!User::kConstrained) return 0;
    const double amount = call(x, [&](Solution s) { return User::violation(e, s); });
    const float scaled = float(amount) * float(scores.real(Real::kViolationFactor));
    return amount > 0 ? i64(clamp<float>(scaled, 1, 1 << 20)) : 0;
  }

  // A value may be `leeway` times the largest objective.
  template <class T>
  GG_FN i64 cost(T value, int leeway) const {
    constexpr i64 kSign = User::kSign;
    if constexpr (User::kWhole) {
      if (absolute(double(value)) >= leeway * scores.real(Real::kLargest))
        return fail(kOverflow), 0;
      if (kIsWhole<T>) return i64(value) * kSign * (i64(1) << scores.shift);
      return kSign * i64(GG_MATH(rint)(scores.scaled(double(value))));
    } else {
      return (value < 0 ? -kSign : kSign) * scores.banded(scores.scaled(absolute(double(value))));
    }
  }

  // Checks the objective that a move was predicted to reach against the one that it did reach.
  template <class T, class U>
  GG_FN void verify(T claimed, U real, bool not_allowed) const {
    const double size = greater(absolute(double(real)), scores.real(Real::kMagnitude));
    const double allowed = kIsWhole<T> ? 0 : scores.real(Real::kTolerance) * size;
    if (failed()) return;
    if (double(absolute(claimed - real)) > allowed) return fail(kWrongDelta);
    if (not_allowed) fail(kNotAllowed);
  }
};

}  // namespace gg
