// The quadratic assignment problem, in the protocol of core/formulation.h. Its twin in array code
// is gpugrasp/problems/qap/states.py, which must number slots and moves alike.
//
// A solution x gives each item a place, and a move swaps the places of two items. There are two
// states. `State` keeps every delta, by the update of Taillard (1991), so a move costs O(n^2).
// `Lazy` keeps none, so a delta and a move each cost O(n).
//
// All threads of a team call each method that takes the team, and each holds its own copy of the
// scalars. The arrays are shared, so a barrier separates a write from another thread's read.
#pragma once

#include "core/formulation.h"

namespace gg {

// T holds every table entry and every delta. Partial sums may wrap round, so they are unsigned.
template <class T, class Unsigned>
struct Qap {
  using Value = i32;
  using Delta = T;
  using Greedy = T;

  // `Flows` in gpugrasp/problems/qap/flows.py derives these from the flows and the distances.
  i64 n, terms;
  ReadOnly<T> linear;  // [item, place]
  // Item k in place m adds a[t][k][i] * b[t][m][l] to item i in place l, for each term t.
  ReadOnly<T> a;  // [terms, item, item]
  ReadOnly<T> b;  // [terms, place, place]
  // Their product corrects a swap's delta for the flow between its two items.
  ReadOnly<T> pair;     // [item, item]
  ReadOnly<T> cross;    // [place, place]
  ReadOnly<i32> kinds;  // [item]: Two items of one kind are interchangeable, and are never swapped.
  i64 narrow;           // This says whether all differences within a and within b fit 16 bits.
  i64 linear_pitch;     // This is n, or 0 if `linear` is all zeros, so that one row stays in cache.
  i64 reciprocal;       // This is 2^44 / n, rounded up. It replaces a division by n.
  GG_FIELDS(n, terms, linear, a, b, pair, cross, kinds, narrow, linear_pitch, reciprocal)

  // Move d * n + i swaps items i and i + d + 1, cyclically. The moves thus form a full table of
  // n columns, whose rows vectorise.
  GG_FN int rows() const { return greater(size() / 2, 1); }
  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return rows() * size(); }
  GG_FN int attributes() const { return moves(); }
  GG_FN int slots() const { return size() * size(); }
  GG_FN int stride() const { return 2; }
  GG_FN int wrap(int i) const { return i < size() ? i : i - size(); }

  GG_FN static T add_product(T sum, T x, T y) {
    return T(Unsigned(sum) + Unsigned(x) * Unsigned(y));
  }

  // Adds u[i] * w[l] to each table[i][l]. A thread owns the same entries in every call, so
  // successive calls need no barrier.
  template <class Array>
  GG_FN void add_outer(Team& team, T* table, Array u, Array w) const {
    const int count = size();
    team.each_row(count, [&](int i) {
      const T factor = u[i];
      T* const row = table + i * count;
      if (factor)
        team.each_in_row(count, [&](int l) { row[l] = add_product(row[l], factor, w[l]); });
    });
  }

  // Adds to a cost table what an item in the place `at` costs each other item in each place.
  GG_FN void place(Team& team, T* table, int item, int at) const {
    for (int t = 0; t < terms; ++t)
      add_outer(team, table, a + (t * n + item) * n, b + (t * n + at) * n);
  }

  // The first `left` entries of `items` and `places` are free. Slot k * left + l puts the k-th free
  // item in the l-th free place, and its greedy value is their entry in the cost table.
  struct Partial {
    Copy<Qap> formulation;
    T* const table;  // [item, place]
    i32 *const items, *const places, *const x;
    i64 left = 0;

    GG_FN Partial(const Qap& m, Arena& arena)
        : formulation(m),
          table(arena.take<T>(m.n * m.n)),
          items(arena.take<i32>(m.n)),
          places(arena.take<i32>(m.n)),
          x(arena.take<i32>(m.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(left);
    }

    GG_FN void begin(Team& team) {
      left = formulation.n;
      team.each(formulation.slots(), [&](int e) { table[e] = formulation.linear[e]; });
      team.each(formulation.size(), [&](int i) { items[i] = places[i] = i; });
      team.sync();
    }

    GG_FN int count() const { return int(left * left); }
    GG_FN int element(int slot) const {
      return items[slot / int(left)] * formulation.size() + places[slot % int(left)];
    }
    GG_FN Greedy greedy(int slot) const { return table[element(slot)]; }

    GG_FN void add(Team& team, int slot) {
      const int k = slot / int(left), l = slot % int(left), item = items[k], at = places[l];
      team.sync();
      --left;
      if (team.leader()) x[item] = at, items[k] = items[left], places[l] = places[left];
      formulation.place(team, table, item, at);
      team.sync();
    }

    // If the construction was cut short, the free items take any free places.
    GG_FN void store(Team& team, Value* out) {
      team.each(int(left), [&](int k) { x[items[k]] = places[k]; });
      team.sync();
      team.each(formulation.size(), [&](int i) { out[i] = x[i]; });
    }
  };

  // Both states derive from this. It holds the permutation, and maps moves to pairs of items.
  struct Swaps : PlainState {
    Copy<Qap> formulation;
    i32 *const x, *const item_at;  // These permutations are inverses.
    i8* const is_toward;  // This marks the moves that put an item in its place in the guide.
    i64 cost = 0;

    GG_FN Swaps(const Qap& m, Arena& arena)
        : formulation(m),
          x(arena.take<i32>(m.n)),
          item_at(arena.take<i32>(m.n)),
          is_toward(arena.take<i8>(m.moves())) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost);
    }

    GG_FN Value value(int i) const { return x[i]; }
    GG_FN i8 toward(int move, const Swaps&) const { return is_toward[move]; }
    GG_FN int gap(int move) const { return int(move * formulation.reciprocal >> 44); }
    GG_FN int first(int move) const { return move - gap(move) * formulation.size(); }
    GG_FN int second(int move) const { return formulation.wrap(first(move) + gap(move) + 1); }

    // Calls f on the move that swaps i and j. If they are exactly n / 2 apart, there are two.
    template <class F>
    GG_FN void moves_of(int i, int j, F f) const {
      const int n = formulation.size(), ahead = formulation.wrap(j - i + n);
      if (ahead && ahead <= formulation.rows()) f((ahead - 1) * n + i);
      if (n - ahead <= formulation.rows()) f((n - ahead - 1) * n + j);
    }

    // Marks the moves toward the guide. A swap that places both its items is marked by the lower
    // one, so that no two threads write one entry.
    GG_FN void aim(Team& team, const Swaps& guide) {
      team.each(formulation.moves(), [&](int move) { is_toward[move] = 0; });
      team.sync();
      team.each_atomic(formulation.size(), [&](int i) {
        const int j = item_at[guide.x[i]];
        if (j > i || (j < i && guide.x[j] != x[i]))
          moves_of(i, j, [&](int m) { is_toward[m] = 1; });
      });
      team.sync();
    }

    // Only the leader calls this.
    GG_FN void swap(int r, int s) const {
      const int p = x[r], q = x[s];
      x[r] = q, x[s] = p, item_at[q] = r, item_at[p] = s;
    }
  };

  // A delta is a dot product of length n, which the lanes of a warp share, and a move costs as
  // little. That beats keeping all deltas if more than one evaluated move in n is applied.
  struct Lazy : Swaps {
    static constexpr Scan kScan = Scan::kCostly;
    static constexpr bool kByWarp = true;
    using Swaps::formulation, Swaps::x;
    // Rows are padded to whole vectors, and start on different banks of a device's shared memory.
    const int length, pitch;
    // Both are [n, pitch], of i16 if `narrow` and otherwise of T. Column t * n + k has term t of an
    // item's flow to item k, or of a place's distance to the place that item k now has.
    char *const flows, *const distances;

    GG_FN Lazy(const Qap& m, Arena& arena)
        : Swaps(m, arena),
          length(int(m.terms * m.n + 15) / 16 * 16),
          pitch(length + (Team::kMost > 1 ? 2 : 0)),
          flows(arena.take<char>(m.n * pitch * (m.narrow ? 2 : sizeof(T)))),
          distances(arena.take<char>(m.n * pitch * (m.narrow ? 2 : sizeof(T)))) {}

    // Calls f on the flows and the distances, as arrays of their true type.
    template <class F>
    GG_FN auto with_rows(F f) const {
      if (formulation.narrow)
        return f(reinterpret_cast<i16*>(flows), reinterpret_cast<i16*>(distances));
      return f(reinterpret_cast<T*>(flows), reinterpret_cast<T*>(distances));
    }

    // Returns the quadratic part of the delta for swapping item i in place p with j in place q.
    template <class E>
    GG_FN T product(const E* flow, const E* distance, int i, int j, int p, int q) const {
      const E *const a = flow + i * pitch, *const b = flow + j * pitch;
      const E *const c = distance + q * pitch, *const d = distance + p * pitch;
      Unsigned sum = 0;
      Warp::each(length / 16 * 16, [&](int k) {
        if constexpr (sizeof(E) == 2) {
          sum += E(a[k] - b[k]) * E(c[k] - d[k]);
        } else {
          sum += Unsigned(a[k] - b[k]) * Unsigned(c[k] - d[k]);
        }
      });
      sum = Warp::total(sum);
      // These are pair[i][j] and cross[p][q], from rows that are in cache by now.
      if (!formulation.terms) return 0;
      const int last = int((formulation.terms - 1) * formulation.n);
      const Unsigned pair = Unsigned(a[j]) + (last ? Unsigned(a[last + j]) : 0);
      return T(sum + pair * (Unsigned(d[j]) + d[last + j] - d[i] - c[j]));
    }

    GG_FN void load(Team& team, const Value* in) {
      const int n = formulation.size();
      team.each(n, [&](int i) { x[i] = in[i], this->item_at[in[i]] = i; });
      with_rows([&](auto* flow, auto* distance) {
        team.each(n, [&](int i) {
          for (int k = int(formulation.terms) * n; k < length; ++k)
            flow[i * pitch + k] = distance[i * pitch + k] = 0;
        });
        // Term t of a and of b, transposed, is the other term, or itself if there is only one.
        for (int t = 0; t < formulation.terms; ++t) {
          const i64 other = (formulation.terms - 1 - t) * n * n;
          const auto a = formulation.a + other, b = formulation.b + other;
          team.each_in_table(n, n, [&](int i, int k) {
            flow[i * pitch + t * n + k] = a[i * n + k];
            distance[i * pitch + t * n + k] = b[i * n + in[k]];
          });
        }
        team.sync();
        this->cost = team.sum<i64>(n, [&](int i) {
          i64 twice = 2 * i64(formulation.linear[i * n + x[i]]);
          for (int k = 0; k < length; ++k)
            twice += i64(flow[i * pitch + k]) * distance[x[i] * pitch + k];
          return twice;
        }) / 2;
      });
    }

    GG_FN Delta delta(int move) const {
      const int i = this->first(move), j = this->second(move), p = x[i], q = x[j];
      if (formulation.kinds[i] == formulation.kinds[j]) return blocked<T>;
      const auto own = formulation.linear + i * formulation.linear_pitch;
      const auto other = formulation.linear + j * formulation.linear_pitch;
      const T moved = with_rows(
          [&](auto* flow, auto* distance) { return product(flow, distance, i, j, p, q); });
      return T(Unsigned(moved) + own[q] - own[p] + other[p] - other[q]);
    }

    GG_FN Verdict judge(int move) const { return {delta(move), 0}; }

    GG_FN void apply(Team& team, int move) {
      const Verdict verdict = judge(move);
      team.sync();
      apply(team, move, verdict);
    }

    GG_FN void apply(Team& team, int move, Verdict verdict) {
      const int n = formulation.size(), r = this->first(move), s = this->second(move);
      this->cost += verdict.delta;
      if (team.leader()) this->swap(r, s);
      with_rows([&](auto*, auto* distance) {
        for (int t = 0; t < formulation.terms; ++t) {
          team.each(n, [&](int l) {
            auto* const row = distance + l * pitch + t * n;
            const auto was = row[r];
            row[r] = row[s], row[s] = was;
          });
        }
      });
      team.sync();
    }
  };

  // This state keeps every delta, for searches that read them all at each step.
  struct State : Swaps {
    using Swaps::formulation, Swaps::x, Swaps::item_at, Swaps::cost, Swaps::first, Swaps::second,
        Swaps::moves_of;
    T* const deltas;
    // This is what each item would cost in each place, if the others stayed.
    T* const table;
    // A move's delta is raised to this, which blocks swaps of interchangeable items with no branch.
    T* const least_delta;
    // A swap changes each item's flow by u, the distance to its place by v, and that to each place
    // by w. Both u and v are stored twice in a row, so that indices need not wrap round.
    T *const u, *const v, *const w;

    GG_FN State(const Qap& m, Arena& arena)
        : Swaps(m, arena),
          deltas(arena.take<T>(m.moves())),
          table(arena.take<T>(m.n * m.n)),
          least_delta(arena.take<T>(m.moves())),
          u(arena.take<T>(2 * m.n)),
          v(arena.take<T>(2 * m.n)),
          w(arena.take<T>(m.n)) {}

    GG_FN T swap_delta(int i, int j) const {
      const int n = formulation.size(), p = x[i], q = x[j];
      const T moved =
          T(i64(table[i * n + q]) - table[i * n + p] + table[j * n + p] - table[j * n + q]);
      return add_product(moved, formulation.pair[i * n + j], formulation.cross[p * n + q]);
    }

    // Filling the table takes O(n^3), so it is done in parts, between which the clock is read.
    static constexpr bool kLoadsInParts = true;

    GG_FN void load_part(Team& team, const Value* in, Part part) {
      const int n = formulation.size();
      if (part.index == 0) team.each(n * n, [&](int e) { table[e] = formulation.linear[e]; });
      team.sync();
      for (int i = part.begin(n); i < part.end(n); ++i) formulation.place(team, table, i, in[i]);
    }

    GG_FN void load(Team& team, const Value* in) {
      const int n = formulation.size();
      team.each(n, [&](int i) { x[i] = in[i], item_at[in[i]] = i; });
      team.sync();
      team.each_in_table(formulation.rows(), n, [&](int d, int i) {
        const int j = formulation.wrap(i + d + 1);
        deltas[d * n + i] = swap_delta(i, j);
        least_delta[d * n + i] =
            formulation.kinds[i] == formulation.kinds[j] ? blocked<T> : -blocked<T>;
      });
      // The table counts each flow at both its ends, so the linear costs are counted twice too.
      auto twice = [&](int i) {
        return i64(table[i * n + x[i]]) + formulation.linear[i * n + x[i]];
      };
      cost = team.sum<i64>(n, twice) / 2;
    }

    GG_FN Delta delta(int move) const { return greater(deltas[move], least_delta[move]); }

    GG_FN void forbid(int move, Delta* until, Delta time) const {
      moves_of(first(move), second(move), [&](int same) { until[same] = time; });
    }

    // Taillard's formula updates each delta in O(1), except for the moves of the two swapped items.
    // Those are recomputed from the table, also in O(1) each.
    GG_FN void apply(Team& team, int move) {
      const int n = formulation.size(), r = first(move), s = second(move), p = x[r], q = x[s];
      cost += deltas[move];
      for (int t = 0; t < formulation.terms; ++t) {
        const auto a = formulation.a + t * n * n, b = formulation.b + t * n * n;
        team.each(n, [&](int i) {
          u[i] = u[i + n] = a[r * n + i] - a[s * n + i];
          v[i] = v[i + n] = b[q * n + x[i]] - b[p * n + x[i]];
          w[i] = b[q * n + i] - b[p * n + i];
        });
        team.sync();
        formulation.add_outer(team, table, u, w);
        team.each_in_table(formulation.rows(), n, [&](int d, int i) {
          T& delta = deltas[d * n + i];
          delta = add_product(delta, u[i] - u[i + d + 1], v[i + d + 1] - v[i]);
        });
        team.sync();
      }
      if (!formulation.terms) team.sync();
      if (team.leader()) this->swap(r, s);
      team.sync();
      team.each_atomic(n, [&](int j) {
        auto recompute = [&](int i) {
          const T delta = swap_delta(i, j);
          moves_of(i, j, [&](int m) { deltas[m] = delta; });
        };
        if (j != r) recompute(r);
        if (j != r && j != s) recompute(s);
      });
      team.sync();
    }
  };
};

using Qap32 = Qap<i32, u32>;
using Qap64 = Qap<i64, u64>;

}  // namespace gg
