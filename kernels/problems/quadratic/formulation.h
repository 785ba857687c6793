// Minimise linear . x + the sum over i < j of weight[i][j] x[i] x[j], for bits x.
// Max-cut and QUBO both take this form. The array code is gpugrasp/problems/quadratic/.
//
// A variable's field is linear[i] + weight[i] . x, and the delta of its flip is plus or minus that.
// The construction is the method of conditional expectations, with open variables at one half.
#pragma once

#include "backends/lanes.h"
#include "core/formulation.h"

namespace gg {

// Field holds any linear[i] + weight[i] . x, and Wide holds twice that; the host proves both.
template <class Weight, class Field, class Wide>
struct Quadratic {
  using Value = i8;
  using Delta = Field;
  using Greedy = Wide;

  i64 n;
  ReadOnly<Field> linear;    // [n]
  ReadOnly<Wide> midpoint;   // [n]: This is twice the field when every bit is one half.
  ReadOnly<Weight> weights;  // They are symmetric, and either [n, n] or compressed rows.
  ReadOnly<i32> offsets;     // [n + 1]
  ReadOnly<i32> columns;
  i64 dense;  // This is the distance between rows of `weights`, or 0 if they are compressed.
  GG_FIELDS(n, linear, midpoint, weights, offsets, columns, dense)

  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(n); }
  GG_FN int attributes() const { return int(n); }
  GG_FN int slots() const { return 2 * int(n); }
  GG_FN int stride() const { return 1; }

  GG_FN bool local() const { return !dense && n >= kLocalFrom; }

  // One thread calls f(j, weight) for each neighbour j of i.
  template <class F>
  GG_FN void neighbours(int i, F f) const {
    if (dense) {
      for (int j = 0; j < size(); ++j)
        if (weights[i * dense + j]) f(j, weights[i * dense + j]);
    } else {
      for (int e = offsets[i], end = offsets[i + 1]; e < end; ++e) f(columns[e], weights[e]);
    }
  }

  // The team adds row i to `sums`, or subtracts it. It does not synchronise.
  template <class T>
  GG_FN void add_row(Team& team, int i, bool subtract, T* sums) const {
    if (dense) {
      const auto row = weights + i * dense;
      if (subtract) {
        team.each(size(), [&](int j) { sums[j] -= row[j]; });
      } else {
        team.each(size(), [&](int j) { sums[j] += row[j]; });
      }
    } else {
      const int begin = offsets[i];
      const T sign = subtract ? -1 : 1;
      team.each(offsets[i + 1] - begin,
                [&](int e) { sums[columns[begin + e]] += sign * weights[begin + e]; });
    }
  }

  // A solution under construction. Slot 2k + b sets the k-th open variable to b.
  struct Partial {
    static constexpr bool kLocal = true;
    Copy<Quadratic> formulation;
    Wide* const midpoint;
    i32 *const open, *const place;  // These list the open variables, and where each is.
    Value* const x;
    i64 left = 0;

    GG_FN Partial(const Quadratic& m, Arena& arena)
        : formulation(m),
          midpoint(arena.take<Wide>(m.n)),
          open(arena.take<i32>(m.n)),
          place(arena.take<i32>(m.n)),
          x(arena.take<Value>(m.n)) {}

    GG_FN bool local() const { return formulation.local(); }

    template <class F>
    GG_FN void changed(int slot, int element, F f) const {
      auto both = [&](int at) {
        if (at < left) f(2 * at), f(2 * at + 1);
      };
      both(slot >> 1);
      formulation.neighbours(element >> 1, [&](int j, Weight) { both(place[j]); });
    }

    template <class F>
    GG_FN void scalars(F f) {
      f(left);
    }

    GG_FN void begin(Team& team) {
      left = formulation.n;
      team.each(formulation.size(),
                [&](int i) { midpoint[i] = formulation.midpoint[i], open[i] = place[i] = i; });
      team.sync();
    }

    GG_FN int count() const { return 2 * int(left); }
    GG_FN int element(int slot) const { return 2 * open[slot >> 1] + (slot & 1); }

    GG_FN Greedy greedy(int slot) const {
      const Wide value = midpoint[open[slot >> 1]];
      return slot & 1 ? value : -value;
    }

    GG_FN void add(Team& team, int slot) {
      const int i = open[slot >> 1];
      team.sync();
      --left;
      if (team.leader()) {
        x[i] = slot & 1, open[slot >> 1] = open[left];
        place[open[left]] = slot >> 1, place[i] = formulation.size();
      }
      formulation.add_row(team, i, !(slot & 1), midpoint);
      team.sync();
    }

    // If time ran out, each open variable takes the value that its field favours.
    GG_FN void store(Team& team, Value* out) {
      team.each(int(left), [&](int k) {
        const int i = open[k];
        x[i] = midpoint[i] ? midpoint[i] < 0 : mix(i) & 1;
      });
      team.sync();
      team.each(formulation.size(), [&](int i) { out[i] = x[i]; });
    }
  };

  // A whole solution with the delta of every flip.
  struct State : PlainState {
    static constexpr bool kLocal = true;
    Copy<Quadratic> formulation;
    Field* const field;
    Field* const mask;  // This is -x, as wide as the field so that deltas vectorise.
    i64 cost = 0;

    GG_FN State(const Quadratic& m, Arena& arena)
        : formulation(m), field(arena.take<Field>(m.n)), mask(arena.take<Field>(m.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost);
    }

    GG_FN void load(Team& team, const Value* x) {
      team.each(formulation.size(),
                [&](int i) { mask[i] = -x[i], field[i] = formulation.linear[i]; });
      team.sync();
      // A thread owns the same entries of every dense row, so the rows need no barrier between.
      if (formulation.dense) {
        for (int i = 0; i < formulation.size(); ++i)
          if (mask[i]) formulation.add_row(team, i, false, field);
      } else {
        team.each(formulation.size(), [&](int i) {
          Field sum = field[i];
          formulation.neighbours(i, [&](int j, Weight w) { sum += mask[j] & w; });
          field[i] = sum;
        });
      }
      auto twice = [&](int i) { return (i64(field[i]) + formulation.linear[i]) & mask[i]; };
      cost = team.sum<i64>(formulation.size(), twice) / 2;
    }

    GG_FN bool local() const { return formulation.local(); }

    template <class F>
    GG_FN void touched(int move, F f) const {
      f(move);
      formulation.neighbours(move, [&](int j, Weight) { f(j); });
    }

    GG_FN Value value(int i) const { return Value(-mask[i]); }
    GG_FN Delta delta(int move) const { return Delta((field[move] ^ mask[move]) - mask[move]); }
    GG_FN bool toward(int move, const State& guide) const { return mask[move] != guide.mask[move]; }

    GG_FN void apply(Team& team, int move) {
      const Field was = mask[move];
      cost += delta(move);
      team.sync();
      if (team.leader()) mask[move] = ~was;
      formulation.add_row(team, move, was, field);
      team.sync();
    }
  };

  GG_FN int degree(int i) const { return offsets[i + 1] - offsets[i]; }

  template <class T>
  GG_FN void prefetch_neighbours(int i, const T* values) const {
    for (i64 e = offsets[i], end = offsets[i + 1]; e < end; ++e) prefetch(values + columns[e]);
  }

  // Sums afresh the field of variable i in a pack of trajectories, for lane kernels. The packs
  // of consecutive variables lie `packs` apart. Each partial sum is a field too, so it fits.
  template <class Sum>
  GG_FN Lanes<Sum> lane_field(int i, Field own, const Pack* bits, int packs) const {
    Lanes<Sum> field{Sum(own)};
    // In this form, a device finds a neighbour's pack by one multiply-add.
    const char* const first = reinterpret_cast<const char*>(bits);
    const u32 bytes = packs * sizeof(Pack);
    GG_BY_FOUR
    for (Index e = offsets[i], end = offsets[i + 1]; e < end; ++e) {
      const char* const neighbour = first + wide_product(columns[e], bytes);
      field.add_where(*reinterpret_cast<const Pack*>(neighbour), widened(weights, e));
    }
    return field;
  }
};

using Quadratic16 = Quadratic<i16, i16, i32>;
using Quadratic16x32 = Quadratic<i16, i32, i32>;
using Quadratic32 = Quadratic<i32, i32, i32>;
using Quadratic64 = Quadratic<i64, i64, i64>;

}  // namespace gg
