// Jobs to agents within capacities, with or without flows between jobs: GAP and GQAP.
// The array code is gpugrasp/problems/assignment/.
#pragma once

#include "core/formulation.h"

namespace gg {

// T holds any use, and what any job can cost at any agent.
template <class T>
struct Assignment {
  using Value = i32;
  using Delta = i64;
  using Greedy = i64;

  i64 n, m, terms;
  ReadOnly<T> linear;  // [agent, job]
  ReadOnly<T> a;       // [terms, n, n]: job k at agent s adds a[k][j] * b[s][l] to job j at agent l
  ReadOnly<T> b;       // [terms, m, m]
  ReadOnly<T> pair;    // [n, n]: with `cross`, corrects a swap for the two jobs' own flow
  ReadOnly<T> cross;   // [m, m]
  ReadOnly<T> use;     // [agent, job]
  ReadOnly<i64> capacity;
  ReadOnly<i64> price;  // [m]: what a unit of each capacity is worth
  i64 unpriced_bits;    // of an amount: they decide what fits, but that unit leaves them out
  Penalty penalty;
  // For the weighted search.
  ReadOnly<i32> promising;  // [choices]: job * m + agent, sorted
  ReadOnly<i32> firsts;     // [n + 1]: where each job's pairs start
  ReadOnly<i64> good;   // [m + 1, words()]: the same pairs, a bit for each job; then their union
  ReadOnly<i64> worth;  // [n]: a job's least cost, with its use at these prices
  ReadOnly<i32> noise;  // [256]: 256 times the quantiles of the exponential distribution
  i64 soft;             // 1 if the prices are real enough to soften the capacities by
  i64 choices, hot, cold, most_use, most_weight, period, rise, fall;
  GG_FIELDS(n, m, terms, linear, a, b, pair, cross, use, capacity, price, unpriced_bits, penalty,
            promising, firsts, good, worth, noise, soft, choices, hot, cold, most_use, most_weight,
            period, rise, fall)

  // A job's row of moves: to each agent, and then a swap with each later job.
  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(n * (m + n)); }
  GG_FN int attributes() const { return slots(); }
  GG_FN int slots() const { return int(n * m); }
  GG_FN int stride() const { return 1; }
  GG_FN int words() const { return int(n + 63) / 64; }

  // Amounts that fit 32 bits have no unpriced bits, so those kernels shift nothing.
  GG_FN int grain() const { return sizeof(T) == 4 ? 0 : int(unpriced_bits); }

  // An excess in the units that have a price, rounded up so that none goes unseen.
  GG_FN static i64 above(i64 amount, int grain) {
    return (greater<i64>(amount, 0) + (i64(1) << grain) - 1) >> grain;
  }

  // What each job would cost at each agent, and how far each agent is over its capacity.
  struct Loads {
    Copy<Assignment> formulation;
    const int n, m;
    T* const own;  // the table, if flows make it change
    i64* const over;
    i32* const x;

    GG_FN Loads(const Assignment& a, Arena& arena)
        : formulation(a),
          n(int(a.n)),
          m(int(a.m)),
          own(arena.take<T>(a.terms ? a.slots() : 0)),
          over(arena.take<i64>(a.m)),
          x(arena.take<i32>(a.n)) {}

    GG_FN const T* table() const { return formulation.terms ? own : address(formulation.linear); }
    GG_FN Value value(int job) const { return x[job]; }

    GG_FN void clear(Team& team) {
      if (formulation.terms) team.each(n * m, [&](int e) { own[e] = formulation.linear[e]; });
      team.each(m, [&](int l) { over[l] = -formulation.capacity[l]; });
      team.sync();
    }

    // From agent -1, the job is new. A thread owns the same entries each time, so no barrier.
    GG_FN void shift(Team& team, int job, int from, int to) {
      for (int t = 0; t < formulation.terms; ++t) {
        const auto flow = formulation.a + i64(t * n + job) * n, b = formulation.b + t * m * m;
        team.each_row(m, [&](int l) {
          const T factor = b[to * m + l] - (from < 0 ? 0 : b[from * m + l]);
          T* const row = own + l * n;
          team.each_in_row(n, [&](int j) { row[j] += factor * flow[j]; });
        });
      }
      if (!team.leader()) return;
      x[job] = to, over[to] += formulation.use[to * n + job];
      if (from >= 0) over[from] -= formulation.use[from * n + job];
    }
  };

  // Slot k * m + l gives the k-th open job to agent l.
  struct Partial : Loads {
    i32* const open;
    i64 left = 0;

    GG_FN Partial(const Assignment& a, Arena& arena)
        : Loads(a, arena), open(arena.take<i32>(a.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(left);
    }

    GG_FN void begin(Team& team) {
      left = this->n;
      team.each(this->n, [&](int j) { open[j] = j, this->x[j] = j % this->m; });
      this->clear(team);
    }

    GG_FN int count() const { return int(left) * this->m; }
    GG_FN int element(int slot) const { return open[slot / this->m] * this->m + slot % this->m; }

    GG_FN Greedy greedy(int slot) const {
      const int agent = slot % this->m, e = agent * this->n + open[slot / this->m];
      const i64 use = this->formulation.use[e];
      const i64 value =
          this->table()[e] + this->formulation.price[agent] * (use >> this->formulation.grain());
      return this->formulation.penalty(value, this->over[agent] + use > 0);
    }

    GG_FN void add(Team& team, int slot) {
      const int job = open[slot / this->m];
      team.sync();
      --left;
      if (team.leader()) open[slot / this->m] = open[left];
      this->shift(team, job, -1, slot % this->m);
      team.sync();
    }

    GG_FN void store(Team& team, Value* out) {
      team.each(this->n, [&](int j) { out[j] = this->x[j]; });
    }
  };

  struct Solution : Loads {
    i64 objective = 0, excess = 0;

    GG_FN Solution(const Assignment& a, Arena& arena) : Loads(a, arena) {}

    static constexpr bool kLoadsInParts = true;

    GG_FN void load_part(Team& team, const Value* in, Part part) {
      if (part.index == 0) this->clear(team);
      for (int j = part.begin(this->n); j < part.end(this->n); ++j) this->shift(team, j, -1, in[j]);
    }

    GG_FN void load(Team& team, const Value* in) {
      objective = team.sum<i64>(this->n, [&](int j) {
        const int e = in[j] * this->n + j;
        return i64(this->table()[e]) + this->formulation.linear[e];
      }) / 2;
      excess = team.sum<i64>(this->m, [&](int l) { return above(this->over[l]); });
    }

    GG_FN i64 above(i64 amount) const {
      return Assignment::above(amount, this->formulation.grain());
    }

    struct Change {
      i64 objective, excess;
    };

    // Of sending `job` to agent `to` and, unless it is -1, `other` from there in exchange.
    GG_FN Change change(int job, int to, int other) const {
      const int n = this->n, from = this->x[job];
      const T* const table = this->table();
      const auto use = this->formulation.use;
      i64 cost = i64(table[to * n + job]) - table[from * n + job];
      i64 here = this->over[from] - use[from * n + job], there = this->over[to] + use[to * n + job];
      if (other >= 0) {
        cost += i64(table[from * n + other]) - table[to * n + other];
        if (this->formulation.terms)
          cost += i64(this->formulation.pair[job * n + other]) *
                  this->formulation.cross[from * this->m + to];
        here += use[from * n + other], there -= use[to * n + other];
      }
      return {cost, above(here) + above(there) - above(this->over[from]) - above(this->over[to])};
    }

    GG_FN void exchange(Team& team, int job, int to, int other) {
      const int from = this->x[job];
      const Change made = change(job, to, other);
      objective += made.objective, excess += made.excess;
      team.sync();
      this->shift(team, job, from, to);
      if (other >= 0) this->shift(team, other, to, from);
      team.sync();
    }
  };

  struct State : Solution, PlainState {
    static constexpr Scan kScan = Scan::kTable;
    const i32* target = nullptr;  // the guide, during a step of relinking
    i64 cost = 0;

    GG_FN State(const Assignment& a, Arena& arena) : Solution(a, arena) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(this->objective), f(this->excess), f(cost);
    }

    GG_FN void load(Team& team, const Value* in) {
      Solution::load(team, in);
      cost = this->formulation.penalty(this->objective, this->excess);
    }

    GG_FN int columns() const { return this->m + this->n; }
    GG_FN int other(Move m) const { return greater(m.column - this->m, -1); }
    GG_FN int agent(Move m) const { return other(m) < 0 ? m.column : this->x[other(m)]; }
    GG_FN int inverse(Move m) const { return other(m) < 0 ? m - m.column + this->x[m.row] : m; }
    GG_FN void aim(Team&, const State& guide) { target = guide.x; }

    GG_FN Delta bound(int job) const {
      return target && target[job] == this->x[job] ? blocked<i64> : -blocked<i64>;
    }

    GG_FN Delta delta(Move m) const {
      if (agent(m) == this->x[m.row] || (other(m) >= 0 && other(m) < m.row)) return blocked<i64>;
      const auto made = this->change(m.row, agent(m), other(m));
      return this->formulation.penalty(made.objective, made.excess);
    }

    GG_FN bool toward(Move m, const State& guide) const {
      const int j = m.row, k = other(m), *const x = this->x;
      if (k < 0) return guide.x[j] == m.column;
      return ((guide.x[j] == x[k]) | (guide.x[k] == x[j])) & (guide.x[j] != x[j]) &
             (guide.x[k] != x[k]);
    }

    // A job may not return to the agent that it left.
    GG_FN Delta expiry(Move m, const Delta* until) const {
      const Delta own = until[agent(m) * this->n + m.row];
      return other(m) < 0 ? own : greater(own, until[this->x[m.row] * this->n + other(m)]);
    }

    GG_FN void forbid(Move m, Delta* until, Delta time) const {
      until[this->x[m.row] * this->n + m.row] = time;
      if (other(m) >= 0) until[agent(m) * this->n + other(m)] = time;
    }

    GG_FN void apply(Team& team, Move m) {
      this->exchange(team, m.row, agent(m), other(m));
      cost = this->formulation.penalty(this->objective, this->excess);
    }
  };

  struct Weighted;  // in assignment_weighted.h
};

using Assignment32 = Assignment<i32>;
using Assignment64 = Assignment<i64>;

}  // namespace gg
