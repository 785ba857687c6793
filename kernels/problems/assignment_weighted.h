// Anneals an assignment on cost + slope * load + steep * excess. The array code, which explains
// the two factors and the moves, is gpugrasp/problems/assignment/weighted.py.
#pragma once

#include "backends/masks.h"
#include "problems/assignment.h"

namespace gg {

template <class T>
struct Assignment<T>::Weighted : Assignment<T>::Solution {
  // Temperatures by which a chain may seem to lose, and be tried.
  static constexpr int kChainMargin = 4;
  i64* const weights;  // times 256
  i64 *const slope, *const steep;
  u64* const held;  // [agent, words]: its jobs
  i64 heat = -1;

  GG_FN Weighted(const Assignment& a, Arena& arena)
      : Solution(a, arena),
        weights(arena.take<i64>(a.m)),
        slope(arena.take<i64>(a.m)),
        steep(arena.take<i64>(a.m)),
        held(arena.take<u64>(a.m * a.words())) {}

  template <class F>
  GG_FN void scalars(F f) {
    f(this->objective), f(this->excess), f(heat);
  }

  GG_FN i64 cost() const { return this->model.penalty(this->objective, this->excess); }

  GG_FN void load(Team& team, const Value* in) {
    const Assignment& model = this->model;
    team.each(this->m,
              [&](int l) { weights[l] = 256 * lesser(2 * model.price[l] + 1, model.most_weight); });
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
      slope[l] = price - portion(price, firm);
      steep[l] = lesser(portion(price + (weights[l] >> 8), firm), model.most_weight);
    });
    team.sync();
  }

  struct Agent {
    int number;
    const T* cost;  // of each job
    ReadOnly<T> use;
    i64 over, slope, steep;
    int grain;

    // What it costs to change the load.
    GG_FN i64 burden(i64 change) const {
      const i64 excess = Assignment::above(over + change, grain) - Assignment::above(over, grain);
      return slope * (change >> grain) + steep * excess;
    }

    // What it costs to take one job, to give one up, and to do both.
    GG_FN i64 take(int in) const { return cost[in] + burden(use[in]); }
    GG_FN i64 give(int out) const { return burden(-use[out]) - cost[out]; }
    GG_FN i64 trade(int in, int out) const {
      return i64(cost[in]) - cost[out] + burden(i64(use[in]) - use[out]);
    }
  };

  // Only differences of excess matter, and those are the same for amounts cut off here.
  GG_FN Agent agent(int l) const {
    const i64 most = this->model.most_use, over = greater(lesser(this->over[l], most), -most);
    return {l,        this->table() + l * this->n, this->model.use + l * this->n, over, slope[l],
            steep[l], this->model.grain()};
  }

  // Calls f(job) for each job of one word that `agent` holds and that `wanted` marks.
  template <class F>
  GG_FN void each_held(int agent, int word, u64 wanted, F f) const {
    for (u64 jobs = held[agent * this->model.words() + word] & wanted; jobs; jobs &= jobs - 1)
      f(64 * word + lowest_bit(jobs));
  }

  GG_FN u64 good(int row, int word) const {
    return this->model.good[row * this->model.words() + word];
  }

  // Each thread keeps the best that it has met. Ties go to the lowest choice.
  struct Search {
    i64 mine = blocked<i64>;
    int choice = -1;
    i64 least = 0;  // of the whole team

    GG_FN void meet(int candidate, i64 value) {
      const bool wins = (value < mine) | ((value == mine) & (candidate < choice));
      choice = wins ? candidate : choice, mine = lesser(mine, value);
    }

    template <class F>
    GG_FN void scan(Team& team, int words, F f) {
      least = team.min<i64>(words, [&](int word) { return f(word), mine; });
    }

    GG_FN int winner(Team& team) const {
      return team.min<int>(Team::size(),
                           [&](int) { return mine == least ? choice : blocked<int>; });
    }
  };

  // Tries the best chain in which `job` pushes another out of `there` to a third agent. Returns
  // whether it was made, which takes a delta of at most `limit`.
  GG_FN bool chain(Team& team, int job, const Agent& here, const Agent& there, i64 limit) {
    const Assignment& model = this->model;
    const int n = this->n, m = this->m;
    Search pushed;
    pushed.scan(team, model.words(), [&](int word) {
      each_held(there.number, word, good(m, word),
                [&](int k) { pushed.meet(k, there.trade(job, k) + model.worth[k]); });
    });
    // At best, the pushed job lands where it is cheapest, and `here` ends exactly full.
    const i64 price = model.price[here.number];
    const i64 freed = here.cost[job] + price * (here.use[job] >> here.grain) +
                      here.steep * this->above(here.over) -
                      (price - here.slope) * (here.over >> here.grain);
    if (pushed.least == blocked<i64> || pushed.least - freed > limit + kChainMargin * heat)
      return false;
    const int k = pushed.winner(team);

    // Choice i sends job i back to `here`. Choice n + l sends nothing back from agent l.
    Search back;
    back.scan(team, model.words(), [&](int word) {
      for (int at = model.firsts[k]; at < model.firsts[k + 1]; ++at) {
        const int l = model.promising[at] - k * m;
        if (l == here.number || l == there.number) continue;
        const Agent third = agent(l);
        if (!word) back.meet(n + l, third.take(k) + here.give(job));
        each_held(l, word, good(here.number, word),
                  [&](int i) { back.meet(i, third.trade(k, i) + here.trade(i, job)); });
      }
    });
    if (back.least == blocked<i64> || there.trade(job, k) + back.least > limit) return false;
    const int choice = back.winner(team), to = choice < n ? this->x[choice] : choice - n;
    GG_ROLLED
    for (int link = 0; link < 2; ++link)
      make(team, link ? k : job, link ? to : there.number, !link ? k : choice < n ? choice : -1);
    return true;
  }

  GG_FN void make(Team& team, int job, int to, int other) {
    if (team.leader()) {
      const int from = this->x[job];
      toggle(job, from), toggle(job, to);
      if (other >= 0) toggle(other, from), toggle(other, to);
    }
    this->exchange(team, job, to, other);
  }

  GG_FN void step(Team& team, i64 key, i64 t, i64 steps, i64) {
    const Assignment& model = this->model;
    if ((t & (model.period - 1)) == 0 || heat < 0) adapt(team, (t << 31) / steps);
    const i64 random = draw(key, t, 0), dice = draw(key, t, 1);
    // One offer in 16 is drawn from all, with all partners, to leave nothing out of reach.
    const bool any = !(dice >> 8 & 15);
    const int offer =
        any ? int(portion(model.slots(), random)) : model.promising[portion(model.choices, random)];
    const int job = offer / this->m, to = offer % this->m, from = this->x[job];
    if (to == from) return;

    const Agent here = agent(from), there = agent(to);
    const auto pair = model.terms ? model.pair + job * this->n : here.use;  // times 0 if no flows
    const i64 cross = model.terms ? model.cross[from * this->m + to] : 0;
    Search swap;
    swap.meet(-1, there.take(job) + here.give(job));
    swap.scan(team, model.words(), [&](int word) {
      each_held(to, word, good(from, word) | -u64(any), [&](int k) {
        swap.meet(k, there.trade(job, k) + here.trade(k, job) + pair[k] * cross);
      });
    });
    const i64 threshold = heat * model.noise[dice & 255] >> 8;
    if (model.soft && chain(team, job, here, there, lesser(threshold, swap.least - 1))) return;
    if (swap.least <= threshold) make(team, job, to, swap.winner(team));
  }
};

}  // namespace gg
