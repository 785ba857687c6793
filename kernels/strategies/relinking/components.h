// Relinking by components, which is partition crossover (Tinós, Whitley and Chicano, 2015). Its
// twin is gpugrasp/strategies/relinking/components.py.
//
// The variables on which a solution and its guide differ fall into connected components that do not
// interact, so each is taken from the guide if that alone lowers the cost. A parallel union-find
// labels them. The cost that comes in must be right, since it is updated and not computed again.
#pragma once

#include "strategies/search/base.h"

namespace gg {

// A guide is far if it differs in more than one variable in so many. The complement of a nearer one
// differs in one huge component, and is not worth a pass.
constexpr int kFarDivisor = 4;

template <class Formulation>
struct Components {
  Batch<Formulation> batch;
  const i8* guides;  // [batch, pitch]
  i64 mirrored;      // If so, a guide stands for the nearer of itself and its complement.
  i64 passes;        // A second pass uses the farther of the two.
  GG_FIELDS(batch, guides, mirrored, passes)

  struct Run {
    Copy<Components> k;
    const i64 row;
    i32* const differing;  // This lists the variables that differ.
    i32* const parent;     // This is a forest over them.
    i64* const change;     // A root holds twice the delta of flipping its component.
    i8* const both;        // This is x + guide, which is 1 where they differ.
    i64 flipped = 0;       // If so, the guide's complement is the nearer.

    GG_FN Run(const Components& kernel, Rows rows, Arena& arena)
        : k(kernel),
          row(rows.first),
          differing(arena.take<i32>(k.batch.formulation.size() + 1)),
          parent(arena.take<i32>(k.batch.formulation.size())),
          change(arena.take<i64>(k.batch.formulation.size())),
          both(arena.take<i8>(k.batch.formulation.size())) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(flipped);
    }

    GG_FN void start(Team& team) {
      if (!k.mirrored) return;
      const int n = k.batch.formulation.size();
      const i8 *const x = k.batch.x + row * k.batch.pitch, *guide = k.guides + row * k.batch.pitch;
      flipped = 2 * team.sum<int>(n, [&](int i) { return x[i] ^ guide[i]; }) > n;
    }

    GG_FN void finish(Team&) {}

    // Parents only ever decrease, so threads may halve paths and join trees at the same time,
    // and a component's root is its lowest variable whatever their order.
    GG_FN int root(int i) const {
      for (int up; (up = Team::atomic_load(parent + i)) != i;) {
        const int above = Team::atomic_load(parent + up);
        if (above != up) Team::atomic_min(parent + i, above);
        i = above;
      }
      return i;
    }

    // Returns a variable of the joined tree, which is usually its root.
    GG_FN int join(int a, int b) const {
      while ((a = root(a)) != (b = root(b))) {
        const int high = greater(a, b), low = lesser(a, b);
        // If another thread hooked `high` elsewhere first, that tree must be joined as well.
        a = Team::atomic_min(parent + high, low), b = low;
        if (a == high) break;
      }
      return b;
    }

    GG_FN bool step(Team& team, i64 t) {
      const Formulation& formulation = k.batch.formulation;
      const int n = formulation.size();
      i8* const x = k.batch.x + row * k.batch.pitch;
      const i8* const guide = k.guides + row * k.batch.pitch;
      const i8 mirror = i8((t + flipped) % 2);
      auto differs = [&](int i) { return both[i] & 1; };
      team.each(n, [&](int i) { both[i] = x[i] + (guide[i] ^ mirror); });
      team.sync();

      const int count = team.compact(n, differing, differs);
      // Hooking each variable to its lowest neighbour needs no atomics and no branches, and
      // leaves few trees to join.
      team.each(count, [&](int m) {
        const int i = differing[m];
        int lowest = i;
        i64 field = 2 * i64(formulation.linear[i]);
        formulation.neighbours(i, [&](int j, i64 weight) {
          // An edge inside the component is met from both ends, and is half on at either.
          field += weight * both[j];
          lowest = lesser(lowest, j | ((differs(j) - 1) & blocked<i32>));
        });
        parent[i] = lowest;
        change[i] = field * (1 - 2 * x[i]);
      });
      team.sync();
      team.each_atomic(count, [&](int m) {
        const int i = differing[m];
        int top = root(i);
        Team::atomic_min(parent + i, top);
        formulation.neighbours(i, [&](int j, i64) {
          const int other = j + ((i - j) & ((differs(j) & (j < i)) - 1));
          if (Team::atomic_load(parent + other) != top) top = join(top, other);
        });
      });
      team.sync();
      team.each_atomic(count, [&](int m) {
        const int i = differing[m], top = root(i);
        if (top != i) Team::atomic_min(parent + i, top), Team::atomic_add(change + top, change[i]);
      });
      team.sync();
      const i64 gain = team.sum<i64>(count, [&](int m) {
        const int i = differing[m], top = parent[i];
        x[i] ^= change[top] < 0;
        return top == i ? lesser<i64>(change[i], 0) / 2 : 0;
      });
      if (team.leader()) k.batch.cost[row] += gain;
      return t + 1 < k.passes && kFarDivisor * count > n;
    }
  };
};

}  // namespace gg
