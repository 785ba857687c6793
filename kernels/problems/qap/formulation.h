// Quadratic assignment. The array code is gpugrasp/problems/qap/formulation.py.
#pragma once

#include "core/formulation.h"

namespace gg {

// T holds every table entry and every delta. Sums on the way may wrap, so they are unsigned.
template <class T, class Unsigned>
struct Qap {
  using Value = i32;
  using Delta = T;
  using Greedy = T;

  i64 n, terms;
  ReadOnly<T> linear;  // [item, place]
  ReadOnly<T> a;  // [terms, n, n]: item k at place m adds a[k][i] * b[m][l] to item i at place l
  ReadOnly<T> b;
  ReadOnly<T> pair;  // [n, n]: with `cross`, corrects a swap for the two items' own flow
  ReadOnly<T> cross;
  ReadOnly<i32> kinds;  // [n]: swapping two items of one kind changes nothing, and is no move
  i64 narrow;           // whether differences within a and b fit 16 bits
  i64 linear_pitch;     // n, or 0 if `linear` is all zeros, so that one row of it stays in cache
  i64 reciprocal;       // 2^44 / n, rounded up
  GG_FIELDS(n, terms, linear, a, b, pair, cross, kinds, narrow, linear_pitch, reciprocal)

  // Move d * n + i swaps items i and i + d + 1, cyclically, so that rows are whole vectors.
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

  // table[i][l] += u[i] * w[l]. A thread owns the same entries each time, so no barrier.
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

  GG_FN void place(Team& team, T* table, int item, int at) const {
    for (int t = 0; t < terms; ++t)
      add_outer(team, table, a + (t * n + item) * n, b + (t * n + at) * n);
  }

  // Slot k * left + l puts the k-th open item in the l-th open place.
  struct Partial {
    Copy<Qap> formulation;
    T* const table;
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

    GG_FN void store(Team& team, Value* out) {
      team.each(int(left), [&](int k) { x[items[k]] = places[k]; });
      team.sync();
      team.each(formulation.size(), [&](int i) { out[i] = x[i]; });
    }
  };

  // The permutation, and how moves name its swaps.
  struct Swaps : PlainState {
    Copy<Qap> formulation;
    i32 *const x, *const holder;
    i8* const leads;  // whether each move leads to the guide
    i64 cost = 0;

    GG_FN Swaps(const Qap& m, Arena& arena)
        : formulation(m),
          x(arena.take<i32>(m.n)),
          holder(arena.take<i32>(m.n)),
          leads(arena.take<i8>(m.moves())) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost);
    }

    GG_FN Value value(int i) const { return x[i]; }
    GG_FN i8 toward(int move, const Swaps&) const { return leads[move]; }
    GG_FN int gap(int move) const { return int(move * formulation.reciprocal >> 44); }
    GG_FN int first(int move) const { return move - gap(move) * formulation.size(); }
    GG_FN int second(int move) const { return formulation.wrap(first(move) + gap(move) + 1); }

    // Calls f on the move that swaps i and j. Half-way round, an even n has two such moves.
    template <class F>
    GG_FN void moves_of(int i, int j, F f) const {
      const int n = formulation.size(), ahead = formulation.wrap(j - i + n);
      if (ahead && ahead <= formulation.rows()) f((ahead - 1) * n + i);
      if (n - ahead <= formulation.rows()) f((n - ahead - 1) * n + j);
    }

    GG_FN void aim(Team& team, const Swaps& guide) {
      team.each(formulation.moves(), [&](int move) { leads[move] = 0; });
      team.sync();
      team.each_atomic(formulation.size(), [&](int i) {
        const int j = holder[guide.x[i]];
        if (j > i || (j < i && guide.x[j] != x[i])) moves_of(i, j, [&](int m) { leads[m] = 1; });
      });
      team.sync();
    }

    // The leader calls this.
    GG_FN void swap(int r, int s) const {
      const int p = x[r], q = x[s];
      x[r] = q, x[s] = p, holder[q] = r, holder[p] = s;
    }
  };

  // A delta is a dot product of length n, and a move costs as little. Where more than one move
  // in n is taken, that beats keeping all deltas.
  struct Lazy : Swaps {
    static constexpr Scan kScan = Scan::kCostly;
    static constexpr bool kByWarp = true;
    using Swaps::formulation, Swaps::x;
    // Rows are whole vectors on a CPU, and start on different banks of a device's shared memory.
    const int length, pitch;
    // [n, pitch], of i16 or T: an item's flows, and a place's distances, to each item by each term
    char *const flows, *const distances;

    GG_FN Lazy(const Qap& m, Arena& arena)
        : Swaps(m, arena),
          length(int(m.terms * m.n + 15) / 16 * 16),
          pitch(length + (Team::kMost > 1 ? 2 : 0)),
          flows(arena.take<char>(m.n * pitch * (m.narrow ? 2 : sizeof(T)))),
          distances(arena.take<char>(m.n * pitch * (m.narrow ? 2 : sizeof(T)))) {}

    template <class F>
    GG_FN auto typed(F f) const {
      if (formulation.narrow)
        return f(reinterpret_cast<i16*>(flows), reinterpret_cast<i16*>(distances));
      return f(reinterpret_cast<T*>(flows), reinterpret_cast<T*>(distances));
    }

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
      team.each(n, [&](int i) { x[i] = in[i], this->holder[in[i]] = i; });
      typed([&](auto* flow, auto* distance) {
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
      const T moved =
          typed([&](auto* flow, auto* distance) { return product(flow, distance, i, j, p, q); });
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
      typed([&](auto*, auto* distance) {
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

  // Keeps every delta, for searches that read them all at each step.
  struct State : Swaps {
    using Swaps::formulation, Swaps::x, Swaps::holder, Swaps::cost, Swaps::first, Swaps::second,
        Swaps::moves_of;
    T* const deltas;
    T* const table;  // what each item would cost in each place, with the others staying
    T* const floor;  // under each delta: blocked for a swap that is no move
    T *const u, *const v, *const w;  // of the last swap; u and v are doubled, to wrap round

    GG_FN State(const Qap& m, Arena& arena)
        : Swaps(m, arena),
          deltas(arena.take<T>(m.moves())),
          table(arena.take<T>(m.n * m.n)),
          floor(arena.take<T>(m.moves())),
          u(arena.take<T>(2 * m.n)),
          v(arena.take<T>(2 * m.n)),
          w(arena.take<T>(m.n)) {}

    GG_FN T swap_delta(int i, int j) const {
      const int n = formulation.size(), p = x[i], q = x[j];
      const T moved =
          T(i64(table[i * n + q]) - table[i * n + p] + table[j * n + p] - table[j * n + q]);
      return add_product(moved, formulation.pair[i * n + j], formulation.cross[p * n + q]);
    }

    static constexpr bool kLoadsInParts = true;

    GG_FN void load_part(Team& team, const Value* in, Part part) {
      const int n = formulation.size();
      if (part.index == 0) team.each(n * n, [&](int e) { table[e] = formulation.linear[e]; });
      team.sync();
      for (int i = part.begin(n); i < part.end(n); ++i) formulation.place(team, table, i, in[i]);
    }

    GG_FN void load(Team& team, const Value* in) {
      const int n = formulation.size();
      team.each(n, [&](int i) { x[i] = in[i], holder[in[i]] = i; });
      team.sync();
      team.each_in_table(formulation.rows(), n, [&](int d, int i) {
        const int j = formulation.wrap(i + d + 1);
        deltas[d * n + i] = swap_delta(i, j);
        floor[d * n + i] = formulation.kinds[i] == formulation.kinds[j] ? blocked<T> : -blocked<T>;
      });
      auto twice = [&](int i) {
        return i64(table[i * n + x[i]]) + formulation.linear[i * n + x[i]];
      };
      cost = team.sum<i64>(n, twice) / 2;
    }

    GG_FN Delta delta(int move) const { return greater(deltas[move], floor[move]); }

    GG_FN void forbid(int move, Delta* until, Delta time) const {
      moves_of(first(move), second(move), [&](int same) { until[same] = time; });
    }

    // Taillard's update, O(1) a move, but for the swapped items' own moves. The table gives
    // those in O(1) too.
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
        auto renew = [&](int i) {
          const T delta = swap_delta(i, j);
          moves_of(i, j, [&](int m) { deltas[m] = delta; });
        };
        if (j != r) renew(r);
        if (j != r && j != s) renew(s);
      });
      team.sync();
    }
  };
};

using Qap32 = Qap<i32, u32>;
using Qap64 = Qap<i64, u64>;

}  // namespace gg
