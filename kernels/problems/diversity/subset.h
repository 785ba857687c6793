// This is what both diversity formulations share: k of n items, which are changed by swaps. The
// array twin is gpugrasp/problems/diversity/subset.py.
//
// The construction adds one item at a time, and keeps each candidate's greedy value against the
// items so far. A whole solution always has k members, each in a slot, and a new member takes the
// slot of the one that it replaces.
#pragma once

#include "core/formulation.h"

namespace gg {

template <class T>
struct Diversity {
  using Greedy = T;

  i64 n, k;
  ReadOnly<T> distances;  // [n, n]: The matrix is symmetric.

  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(k * n); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return 2; }
  GG_FN ReadOnly<T> row(int item) const { return distances + item * n; }
};

// Greedy values start at 0, and Formulation::after_adding updates them for each chosen item.
template <class Formulation>
struct SubsetPartial {
  using Greedy = typename Formulation::Greedy;
  Copy<Formulation> formulation;
  Greedy* const values;
  i32* const open;
  i8* const x;
  i64 left = 0;

  GG_FN SubsetPartial(const Formulation& m, Arena& arena)
      : formulation(m),
        values(arena.take<Greedy>(m.n)),
        open(arena.take<i32>(m.n)),
        x(arena.take<i8>(m.n)) {}

  template <class F>
  GG_FN void scalars(F f) {
    f(left);
  }

  GG_FN void begin(Team& team) {
    left = formulation.n;
    team.each(formulation.size(), [&](int i) { values[i] = 0, open[i] = i, x[i] = 0; });
    team.sync();
  }

  GG_FN int missing() const { return int(formulation.k - (formulation.n - left)); }
  GG_FN int count() const { return missing() ? int(left) : 0; }
  GG_FN int element(int slot) const { return open[slot]; }
  GG_FN Greedy greedy(int slot) const { return values[open[slot]]; }

  GG_FN void add(Team& team, int slot) {
    const int item = open[slot];
    const bool first = left-- == formulation.n;
    team.sync();
    if (team.leader()) x[item] = 1, open[slot] = open[left];
    const auto row = formulation.row(item);
    team.each(formulation.size(),
              [&](int i) { values[i] = Formulation::after_adding(values[i], row[i], first); });
    team.sync();
  }

  // If time ran out, the first open items make up the number.
  GG_FN void store(Team& team, i8* out) {
    team.each(missing(), [&](int k) { x[open[k]] = 1; });
    team.sync();
    team.each(formulation.size(), [&](int i) { out[i] = x[i]; });
  }
};

// Move slot * n + v puts item v in the place of the member in that slot.
template <class Mask>
struct SubsetState : PlainState {
  static constexpr Scan kScan = Scan::kTable;
  const int n, k;
  Mask* const inside;  // A flag is as wide as a delta, so that scans vectorise.
  i32* const members;

  GG_FN SubsetState(i64 items, i64 chosen, Arena& arena)
      : n(int(items)), k(int(chosen)), inside(arena.take<Mask>(n)), members(arena.take<i32>(k)) {}

  GG_FN void list_members(Team& team, const i8* x) {
    team.each(n, [&](int i) { inside[i] = x[i]; });
    if (team.leader()) {
      for (int i = 0, slot = 0; i < n; ++i)
        if (x[i]) members[slot++] = i;
    }
    team.sync();
  }

  // Only the leader calls this.
  GG_FN void exchange(int slot, int item) const {
    inside[members[slot]] = 0, inside[item] = 1, members[slot] = item;
  }

  GG_FN int columns() const { return n; }
  GG_FN i8 value(int i) const { return i8(inside[i]); }
  GG_FN int inverse(Move m) const { return m.row * n + members[m.row]; }

  GG_FN bool toward(Move m, const SubsetState& guide) const {
    return !guide.inside[members[m.row]] && guide.inside[m.column];
  }

  template <class T>
  GG_FN T expiry(Move m, const T* until) const {
    return greater(until[members[m.row]], until[m.column]);
  }

  template <class T>
  GG_FN void forbid(Move m, T* until, T time) const {
    until[members[m.row]] = until[m.column] = time;
  }
};

}  // namespace gg
