// This is the formulation of GAP and GQAP, which give jobs to agents within capacities. A GQAP also
// has flows between the jobs. The array twin is gpugrasp/problems/assignment/states.py, and
// tables.py computes the members.
//
// The construction prices capacity: a job's greedy value at an agent is its cost there, plus the
// price of what it uses, plus a penalty if it does not fit. A whole solution gives every job an
// agent, but may exceed capacities, and its cost is the objective plus a penalty on the total
// excess.
//
// After every addition or move, the cost of each job at each agent includes its flows to all the
// jobs that are placed.
#pragma once

#include "core/formulation.h"

namespace gg {

// The type T can hold any usage, and the cost of any job at any agent.
template <class T>
struct Assignment {
  using Value = i32;
  using Delta = i64;
  using Greedy = i64;

  i64 n, m;            // There are n jobs and m agents.
  i64 terms;           // This is 0 without flows, and otherwise 1 or 2.
  ReadOnly<T> linear;  // [m, n]: These are the costs without flows.
  // Job k at agent s adds the sum over t of a[t][k][j] * b[t][s][l] to job j at agent l.
  ReadOnly<T> a;  // [terms, n, n]
  ReadOnly<T> b;  // [terms, m, m]
  // A swap of jobs j and k, at agents s and l, costs pair[j][k] * cross[s][l] more than two shifts.
  ReadOnly<T> pair;        // [n, n]
  ReadOnly<T> cross;       // [m, m]
  ReadOnly<T> usage;       // [m, n]: A job uses this much of an agent's capacity.
  ReadOnly<i64> capacity;  // [m]
  ReadOnly<i64> price;     // [m]: A unit of each capacity is worth this much.
  i64 unpriced_bits;       // These low bits of a usage decide what fits, but have no price.
  Penalty penalty;

  // Only the weighted search reads the other members. A promising pair has a low reduced cost.
  ReadOnly<i32> promising;  // [promising_count]: Each is job * m + agent, and they are sorted.
  ReadOnly<i32> promising_starts;  // [n + 1]: Each job's pairs start here.
  // [m + 1, words()]: Row l has a bit for each promising job of agent l. Row m is their union.
  ReadOnly<i64> promising_bits;
  ReadOnly<i64> least_priced;  // [n]: This is a job's least cost, with its usage at these prices.
  ReadOnly<i32> quantiles;     // [256]: These are the exponential distribution's, times 256.
  i64 lagrangian;  // This is 1 if the prices are Lagrangian, and 0 if they are estimates.
  i64 promising_count;
  i64 hot, cold;  // These are the first and the last temperature.
  i64 largest_usage, weight_limit;
  i64 period;  // Weights and prices change once in this many steps. It is a power of two.
  i64 weight_rise, weight_fall;  // These are fractions of kOne.
  GG_FIELDS(n, m, terms, linear, a, b, pair, cross, usage, capacity, price, unpriced_bits, penalty,
            promising, promising_starts, promising_bits, least_priced, quantiles, lagrangian,
            promising_count, hot, cold, largest_usage, weight_limit, period, weight_rise,
            weight_fall)

  // Each job has a row of moves: a shift to each agent, and then a swap with each later job.
  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(n * (m + n)); }
  GG_FN int attributes() const { return slots(); }
  GG_FN int slots() const { return int(n * m); }
  GG_FN int stride() const { return 1; }
  GG_FN int words() const { return int(n + 63) / 64; }

  // Usages that fit 32 bits have no unpriced bits, so those kernels compile the shifts away.
  GG_FN int unpriced() const { return sizeof(T) == 4 ? 0 : int(unpriced_bits); }

  // Returns the excess in priced units. It is rounded up, so that none goes unseen.
  GG_FN static i64 excess_of(i64 overload, int bits) {
    return (greater<i64>(overload, 0) + (i64(1) << bits) - 1) >> bits;
  }

  // This holds what each job would cost at each agent, and each agent's load minus its capacity.
  struct Loads {
    Copy<Assignment> formulation;
    const int n, m;
    T* const own_table;  // [m, n]: Without flows the table never changes, so this is empty.
    i64* const overload;
    i32* const x;

    GG_FN Loads(const Assignment& a, Arena& arena)
        : formulation(a),
          n(int(a.n)),
          m(int(a.m)),
          own_table(arena.take<T>(a.terms ? a.slots() : 0)),
          overload(arena.take<i64>(a.m)),
          x(arena.take<i32>(a.n)) {}

    GG_FN const T* table() const {
      return formulation.terms ? own_table : address(formulation.linear);
    }
    GG_FN Value value(int job) const { return x[job]; }

    GG_FN void clear(Team& team) {
      if (formulation.terms) team.each(n * m, [&](int e) { own_table[e] = formulation.linear[e]; });
      team.each(m, [&](int l) { overload[l] = -formulation.capacity[l]; });
      team.sync();
    }

    // A job that comes from agent -1 is new. Each thread owns the same entries of the table in
    // every call, so no barrier is needed between calls.
    GG_FN void shift(Team& team, int job, int from, int to) {
      for (int t = 0; t < formulation.terms; ++t) {
        const auto flow = formulation.a + i64(t * n + job) * n, b = formulation.b + t * m * m;
        team.each_row(m, [&](int l) {
          const T factor = b[to * m + l] - (from < 0 ? 0 : b[from * m + l]);
          T* const row = own_table + l * n;
          team.each_in_row(n, [&](int j) { row[j] += factor * flow[j]; });
        });
      }
      if (!team.leader()) return;
      x[job] = to, overload[to] += formulation.usage[to * n + job];
      if (from >= 0) overload[from] -= formulation.usage[from * n + job];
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
      const i64 usage = this->formulation.usage[e];
      const i64 value = this->table()[e] +
                        this->formulation.price[agent] * (usage >> this->formulation.unpriced());
      return this->formulation.penalty(value, this->overload[agent] + usage > 0);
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
      // The table counts each flow at both of its jobs, so the linear costs count twice as well.
      objective = team.sum<i64>(this->n, [&](int j) {
        const int e = in[j] * this->n + j;
        return i64(this->table()[e]) + this->formulation.linear[e];
      }) / 2;
      excess = team.sum<i64>(this->m, [&](int l) { return excess_of(this->overload[l]); });
    }

    GG_FN i64 excess_of(i64 overload) const {
      return Assignment::excess_of(overload, this->formulation.unpriced());
    }

    struct Change {
      i64 objective, excess;
    };

    // Evaluates sending `job` to the agent `to`. Unless it is -1, `other` comes back in exchange.
    GG_FN Change change(int job, int to, int other) const {
      const int n = this->n, from = this->x[job];
      const T* const table = this->table();
      const auto usage = this->formulation.usage;
      i64 cost = i64(table[to * n + job]) - table[from * n + job];
      i64 at_source = this->overload[from] - usage[from * n + job],
          at_target = this->overload[to] + usage[to * n + job];
      if (other >= 0) {
        cost += i64(table[from * n + other]) - table[to * n + other];
        if (this->formulation.terms)
          cost += i64(this->formulation.pair[job * n + other]) *
                  this->formulation.cross[from * this->m + to];
        at_source += usage[from * n + other], at_target -= usage[to * n + other];
      }
      return {cost, excess_of(at_source) + excess_of(at_target) - excess_of(this->overload[from]) -
                        excess_of(this->overload[to])};
    }

    GG_FN void exchange(Team& team, int job, int to, int other) {
      const int from = this->x[job];
      const Change effect = change(job, to, other);
      objective += effect.objective, excess += effect.excess;
      team.sync();
      this->shift(team, job, from, to);
      if (other >= 0) this->shift(team, other, to, from);
      team.sync();
    }
  };

  struct State : Solution, PlainState {
    static constexpr Scan kScan = Scan::kTable;
    const i32* guide_x = nullptr;  // This is set during a step of relinking.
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
    GG_FN void aim(Team&, const State& guide) { guide_x = guide.x; }

    // During relinking, a scan skips the rows of the jobs that already agree with the guide.
    GG_FN Delta bound(int job) const {
      return guide_x && guide_x[job] == this->x[job] ? blocked<i64> : -blocked<i64>;
    }

    // Each swap is in the table twice, and only the one in its earlier job's row counts.
    GG_FN Delta delta(Move m) const {
      if (agent(m) == this->x[m.row] || (other(m) >= 0 && other(m) < m.row)) return blocked<i64>;
      const auto effect = this->change(m.row, agent(m), other(m));
      return this->formulation.penalty(effect.objective, effect.excess);
    }

    GG_FN bool toward(Move m, const State& guide) const {
      const int j = m.row, k = other(m), *const x = this->x;
      if (k < 0) return guide.x[j] == m.column;
      return ((guide.x[j] == x[k]) | (guide.x[k] == x[j])) & (guide.x[j] != x[j]) &
             (guide.x[k] != x[k]);
    }

    // A job may not return to the agent that it left. Attribute l * n + j is job j at agent l.
    GG_FN Delta expiry(Move m, const Delta* until) const {
      const Delta forth = until[agent(m) * this->n + m.row];
      return other(m) < 0 ? forth : greater(forth, until[this->x[m.row] * this->n + other(m)]);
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

  struct Weighted;  // It is defined in weighted.h.
};

using Assignment32 = Assignment<i32>;
using Assignment64 = Assignment<i64>;

}  // namespace gg
