// Jobs to agents within capacities, with or without flows between jobs: GAP and GQAP.
// The array code is gpugrasp/problems/assignment/.
#pragma once

#include "backends/masks.h"
#include "problems/protocol.h"

namespace gg {

// T holds any weighted delta; the host caps the weights to make that so.
template <class T>
struct Assignment {
  using Value = i32;
  using Delta = i64;
  using Greedy = i64;

  i64 n, m, terms;
  const T* linear;  // [agent, job]
  const T* a;       // [terms, n, n]: job k at agent s adds a[k][j] * b[s][l] to job j at agent l
  const T* b;       // [terms, m, m]
  const T* pair;    // [n, n]: with `cross`, corrects a swap for the two jobs' own flow
  const T* cross;   // [m, m]
  const T* use;     // [agent, job]
  const i64* capacity;
  const i64* price;  // [m]: what a unit of each capacity is worth
  Penalty penalty;
  // For the weighted search.
  const i32* promising;  // [choices]: agent * n + job
  const i64* good;       // [agent, words()]: the same pairs, a bit for each job
  const i32* noise;      // [256]: 256 times the quantiles of the exponential distribution
  i64 soft;              // 1 if the prices are real enough to soften the capacities by
  i64 choices, hot, cold, most_use, most_weight, period, rise, fall;

  // A job's row of moves: to each agent, and then a swap with each later job.
  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(n * (m + n)); }
  GG_FN int attributes() const { return slots(); }
  GG_FN int slots() const { return int(n * m); }
  GG_FN int stride() const { return 1; }
  GG_FN int words() const { return int(n + 63) / 64; }

  // What each job would cost at each agent, and how far each agent is over its capacity.
  struct Books {
    Copy<Assignment> model;
    const int n, m;
    T* const own;  // the table, if flows make it change
    i64* const over;
    i32* const x;

    GG_FN Books(const Assignment& a, Arena& arena)
        : model(a),
          n(int(a.n)),
          m(int(a.m)),
          own(arena.take<T>(a.terms ? a.slots() : 0)),
          over(arena.take<i64>(a.m)),
          x(arena.take<i32>(a.n)) {}

    GG_FN const T* table() const { return model.terms ? own : model.linear; }
    GG_FN Value value(int job) const { return x[job]; }

    GG_FN void clear(Team& team) {
      if (model.terms) team.each(n * m, [&](int e) { own[e] = model.linear[e]; });
      team.each(m, [&](int l) { over[l] = -model.capacity[l]; });
      team.sync();
    }

    // From agent -1, the job is new. A thread owns the same entries each time, so no barrier.
    GG_FN void shift(Team& team, int job, int from, int to) {
      for (int t = 0; t < model.terms; ++t) {
        const T *const flow = model.a + i64(t * n + job) * n, *const b = model.b + t * m * m;
        team.each_row(m, [&](int l) {
          const T factor = b[to * m + l] - (from < 0 ? 0 : b[from * m + l]);
          T* const row = own + l * n;
          team.each_in_row(n, [&](int j) { row[j] += factor * flow[j]; });
        });
      }
      if (!team.leader()) return;
      x[job] = to, over[to] += model.use[to * n + job];
      if (from >= 0) over[from] -= model.use[from * n + job];
    }
  };

  // Slot k * m + l gives the k-th open job to agent l.
  struct Partial : Books {
    i32* const open;
    i64 left = 0;

    GG_FN Partial(const Assignment& a, Arena& arena)
        : Books(a, arena), open(arena.take<i32>(a.n)) {}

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
      const i64 use = this->model.use[e], value = this->table()[e] + this->model.price[agent] * use;
      return this->model.penalty(value, this->over[agent] + use > 0);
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

  struct Solution : Books {
    i64 objective = 0, excess = 0;

    GG_FN Solution(const Assignment& a, Arena& arena) : Books(a, arena) {}

    GG_FN void load(Team& team, const Value* in) {
      this->clear(team);
      for (int j = 0; j < this->n; ++j) this->shift(team, j, -1, in[j]);
      team.sync();
      objective = team.sum<i64>(this->n, [&](int j) {
        const int e = in[j] * this->n + j;
        return i64(this->table()[e]) + this->model.linear[e];
      }) / 2;
      excess = team.sum<i64>(this->m, [&](int l) { return greater<i64>(this->over[l], 0); });
    }

    struct Change {
      i64 objective, excess;
    };

    // Of sending `job` to agent `to` and, unless it is -1, `other` from there in exchange.
    GG_FN Change change(int job, int to, int other) const {
      const int n = this->n, from = this->x[job];
      const T *const table = this->table(), *const use = this->model.use;
      i64 cost = i64(table[to * n + job]) - table[from * n + job];
      i64 here = this->over[from] - use[from * n + job], there = this->over[to] + use[to * n + job];
      if (other >= 0) {
        cost += i64(table[from * n + other]) - table[to * n + other];
        if (this->model.terms)
          cost += i64(this->model.pair[job * n + other]) * this->model.cross[from * this->m + to];
        here += use[from * n + other], there -= use[to * n + other];
      }
      auto above = [](i64 amount) { return greater<i64>(amount, 0); };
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
      cost = this->model.penalty(this->objective, this->excess);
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
      return this->model.penalty(made.objective, made.excess);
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
      cost = this->model.penalty(this->objective, this->excess);
    }
  };

  // Anneals on cost + slope * load + steep * excess. A step offers one job to one agent, alone or
  // in exchange for the best job there. AssignmentWeighted in states.py explains the two factors.
  struct Weighted : Solution {
    i64* const weights;  // times 256
    T *const slope, *const steep;
    u64* const held;  // [agent, words]: its jobs
    i64 heat = -1;

    GG_FN Weighted(const Assignment& a, Arena& arena)
        : Solution(a, arena),
          weights(arena.take<i64>(a.m)),
          slope(arena.take<T>(a.m)),
          steep(arena.take<T>(a.m)),
          held(arena.take<u64>(a.m * a.words())) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(this->objective), f(this->excess), f(heat);
    }

    GG_FN i64 cost() const { return this->model.penalty(this->objective, this->excess); }

    GG_FN void load(Team& team, const Value* in) {
      const Assignment& model = this->model;
      team.each(this->m, [&](int l) {
        weights[l] = 256 * lesser(2 * model.price[l] + 1, model.most_weight);
      });
      team.each(model.words(), [&](int word) {
        for (int l = 0; l < this->m; ++l) held[l * model.words() + word] = 0;
        for (int j = 64 * word; j < lesser(64 * word + 64, this->n); ++j) toggle(j, in[j]);
      });
      Solution::load(team, in);
    }

    GG_FN void toggle(int job, int agent) const {
      held[agent * this->model.words() + job / 64] ^= u64(1) << job % 64;
    }

    GG_FN void adapt(Team& team, i64 done) {
      const Assignment& model = this->model;
      heat = model.hot - portion(model.hot - model.cold, done);
      const i64 firm = model.soft ? kOne / 16 + portion(portion(done, done), done) * 15 / 16 : kOne;
      team.sync();
      team.each(this->m, [&](int l) {
        const i64 w = weights[l], price = model.soft * model.price[l];
        const i64 next =
            this->over[l] > 0 ? w + portion(w, model.rise) + 1 : w - portion(w, model.fall);
        weights[l] = greater<i64>(lesser(next, 256 * model.most_weight), 256);
        slope[l] = T(price - portion(price, firm));
        steep[l] = T(lesser(portion(price + (weights[l] >> 8), firm), model.most_weight));
      });
      team.sync();
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64 steps, i64) {
      const Assignment& model = this->model;
      if ((t & (model.period - 1)) == 0 || heat < 0) adapt(team, (t << 31) / steps);
      const i64 random = draw(key, t, 0), dice = draw(key, t, 1);
      // One offer in 16 is drawn from all, with all partners, so that every solution can be
      // reached.
      const int n = this->n, words = model.words();
      const bool any = !(dice >> 8 & 15);
      const int offer = any ? int(portion(model.slots(), random))
                            : model.promising[portion(model.choices, random)];
      const int job = offer % n, to = offer / n, from = this->x[job];
      if (to == from) return;

      const T *const here = this->table() + from * n, *const there = this->table() + to * n;
      const T *const use_here = model.use + from * n, *const use_there = model.use + to * n;
      // Only differences of excess matter, and those are the same for amounts cut off here.
      auto cut = [&](int l) {
        return T(greater(lesser(this->over[l], model.most_use), -model.most_use));
      };
      auto above = [](T amount) { return greater<T>(amount, 0); };
      const T w_here = steep[from], w_there = steep[to], s_here = slope[from], s_there = slope[to];
      const T left = cut(from) - use_here[job], joined = cut(to) + use_there[job];
      const T base = there[job] - here[job] + s_there * use_there[job] - s_here * use_here[job] -
                     w_here * above(cut(from)) - w_there * above(cut(to));
      const T alone = w_here * above(left) + w_there * above(joined);
      const i64 threshold = (heat * model.noise[dice & 255] >> 8) - base;

      const T* const pair = model.terms ? model.pair + job * n : here;
      const T cross = model.terms ? model.cross[from * this->m + to] : 0;

      // Calls f(k, value) for the partners in one word: a few of the n jobs.
      auto partners = [&](int word, auto f) {
        u64 jobs = held[to * words + word] & (u64(model.good[from * words + word]) | -u64(any));
        for (; jobs; jobs &= jobs - 1) {
          const int k = 64 * word + lowest_bit(jobs);
          f(k,
            T(here[k] - there[k] + pair[k] * cross + s_here * use_here[k] - s_there * use_there[k] +
              w_here * above(left + use_here[k]) + w_there * above(joined - use_there[k])));
        }
      };
      // Each thread also keeps its own best partner. Ties go to the lowest job.
      T mine = alone;
      int other = -1;
      const T least = lesser(alone, team.min<T>(words, [&](int word) {
        partners(word, [&](int k, T value) {
          other = value < mine ? k : other, mine = lesser(mine, value);
        });
        return mine;
      }));
      if (least > threshold) return;
      other =
          team.min<int>(Team::size(), [&](int) { return mine == least ? other : blocked<int>; });
      if (team.leader()) {
        toggle(job, from), toggle(job, to);
        if (other >= 0) toggle(other, from), toggle(other, to);
      }
      this->exchange(team, job, to, other);
    }
  };
};

using Assignment32 = Assignment<i32>;
using Assignment64 = Assignment<i64>;

}  // namespace gg
