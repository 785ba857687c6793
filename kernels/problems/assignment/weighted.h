// Anneals an assignment on cost + slope * load + steep * excess. The array code, which explains
// the two factors and the moves, is gpugrasp/problems/assignment/weighted.py.
#pragma once

#include "backends/masks.h"
#include "problems/assignment/formulation.h"

namespace gg {

template <class T>
struct Assignment<T>::Weighted : Assignment<T>::Solution {
  // Temperatures by which a chain may seem to lose, and be tried.
  static constexpr int kChainMargin = 4;
  // A step looks for partners in so many words of 64 jobs, so its cost is bounded at any size.
  static constexpr int kPartnerWords = 32;
  static constexpr int kScatter = 1640531527;
  static constexpr int kMostOffers = 4096;  // A step ends after so many offers are refused.
  i64* const weights;                       // times 256
  i64 *const slope, *const steep;
  u64* const held;  // [agent, words]: its jobs
  i64 heat = -1;
  i64 window = 1;

  GG_FN Weighted(const Assignment& a, Arena& arena)
      : Solution(a, arena),
        weights(arena.take<i64>(a.m)),
        slope(arena.take<i64>(a.m)),
        steep(arena.take<i64>(a.m)),
        held(arena.take<u64>(a.m * a.words())) {}

  template <class F>
  GG_FN void scalars(F f) {
    f(this->objective), f(this->excess), f(heat), f(window);
  }

  GG_FN i64 cost() const { return this->formulation.penalty(this->objective, this->excess); }

  GG_FN void load(Team& team, const Value* in) {
    const Assignment& formulation = this->formulation;
    team.each(this->m, [&](int l) {
      weights[l] = 256 * lesser(2 * formulation.price[l] + 1, formulation.most_weight);
    });
    team.each(formulation.words(), [&](int word) {
      for (int l = 0; l < this->m; ++l) held[l * formulation.words() + word] = 0;
      for (int j = 64 * word; j < lesser(64 * word + 64, this->n); ++j) toggle(j, in[j]);
    });
    Solution::load(team, in);
  }

  GG_FN void toggle(int job, int agent) const {
    held[agent * this->formulation.words() + job / 64] ^= u64(1) << job % 64;
  }

  GG_FN void adapt(Team& team, i64 done) {
    const Assignment& formulation = this->formulation;
    heat = formulation.hot - portion(formulation.hot - formulation.cold, done);
    const i64 firm =
        formulation.soft ? kOne / 16 + portion(portion(done, done), done) * 15 / 16 : kOne;
    team.sync();
    team.each(this->m, [&](int l) {
      const i64 w = weights[l], price = formulation.soft * formulation.price[l];
      const i64 next = this->over[l] > 0 ? w + portion(w, formulation.rise) + 1
                                         : w - portion(w, formulation.fall);
      weights[l] = greater<i64>(lesser(next, 256 * formulation.most_weight), 256);
      slope[l] = price - portion(price, firm);
      steep[l] = lesser(portion(price + (weights[l] >> 8), firm), formulation.most_weight);
    });
    team.sync();
  }

  struct Agent {
    const Weighted& state;
    int number;
    i64 over;

    // These are read where they are needed, as a device has too few registers for three agents.
    GG_FN i64 cost(int job) const { return state.table()[number * state.n + job]; }
    GG_FN i64 use(int job) const { return state.formulation.use[number * state.n + job]; }
    GG_FN i64 slope() const { return state.slope[number]; }
    GG_FN i64 steep() const { return state.steep[number]; }

    // What it costs to change the load.
    GG_FN i64 burden(i64 change) const {
      const i64 excess = state.above(over + change) - state.above(over);
      return slope() * (change >> state.formulation.grain()) + steep() * excess;
    }

    // What it costs to take one job, to give one up, and to do both.
    GG_FN i64 take(int in) const { return cost(in) + burden(use(in)); }
    GG_FN i64 give(int out) const { return burden(-use(out)) - cost(out); }
    GG_FN i64 trade(int in, int out) const {
      return cost(in) - cost(out) + burden(use(in) - use(out));
    }
  };

  // Only differences of excess matter, and those are the same for amounts cut off here.
  GG_FN Agent agent(int l) const {
    const i64 most = this->formulation.most_use;
    return {*this, l, clamp(this->over[l], -most, most)};
  }

  // The lanes of a warp split a set of jobs into pieces of so many bits.
  static constexpr int kPiece = Warp::kLanes == 1 ? 64 : 8;

  GG_FN int pieces() const { return (lesser(this->n, 64 * kPartnerWords) + kPiece - 1) / kPiece; }

  // The word at which a job's partners begin. A hash scatters the windows of neighbouring jobs.
  GG_FN int first_word(int job) const {
    const u32 starts = greater(this->formulation.words() - kPartnerWords, 0) + 1;
    return int(u64(u32(job) * u32(kScatter)) * starts >> 32);
  }

  // Calls f(job) for each job of one piece that `agent` holds, and that is good for `row`.
  template <class F>
  GG_FN void each_held(int agent, int job, int piece, int row, bool any, F f) const {
    const int words = this->formulation.words(), first = piece * kPiece % 64;
    const int word = first_word(job) + piece * kPiece / 64;
    u64 jobs =
        held[agent * words + word] & (this->formulation.good[row * words + word] | -u64(any));
    for (jobs = jobs >> first & ~u64(0) >> (64 - kPiece); jobs; jobs &= jobs - 1)
      f(64 * word + first + lowest_bit(jobs));
  }

  // Each lane keeps the best that it has met. Ties go to the lowest choice.
  struct Search {
    i64 mine = blocked<i64>;
    int choice = -1;
    i64 least = 0;  // of the whole warp

    GG_FN void meet(int candidate, i64 value) {
      const bool wins = (value < mine) | ((value == mine) & (candidate < choice));
      choice = wins ? candidate : choice, mine = lesser(mine, value);
    }

    template <class F>
    GG_FN void scan(int pieces, F f) {
      Warp::each(pieces, f);
      least = Warp::least(mine);
    }

    GG_FN int winner() const { return Warp::least(mine == least ? choice : blocked<int>); }
  };

  // Looks for the best chain in which `job` pushes another out of `there` to a third agent. Returns
  // whether its delta is at most `limit`. If so, `plan` gets the pushed job, and the last link.
  GG_FN bool chain(int job, const Agent& here, const Agent& there, i64 limit, Verdict& plan) const {
    const Assignment& formulation = this->formulation;
    const int n = this->n, m = this->m;
    Search pushed;
    pushed.scan(pieces(), [&](int piece) {
      each_held(there.number, job, piece, m, false,
                [&](int k) { pushed.meet(k, there.trade(job, k) + formulation.worth[k]); });
    });
    // At best, the pushed job lands where it is cheapest, and `here` ends exactly full.
    const i64 price = formulation.price[here.number];
    const i64 freed = here.cost(job) + price * (here.use(job) >> formulation.grain()) +
                      here.steep() * this->above(here.over) -
                      (price - here.slope()) * (here.over >> formulation.grain());
    if (pushed.least == blocked<i64> || pushed.least - freed > limit + kChainMargin * heat)
      return false;
    const int k = pushed.winner();

    // Choice i sends job i back to `here`. Choice n + l sends nothing back from agent l.
    Search back;
    back.scan(pieces(), [&](int piece) {
      for (int at = formulation.firsts[k]; at < formulation.firsts[k + 1]; ++at) {
        const int l = formulation.promising[at] - k * m;
        if (l == here.number || l == there.number) continue;
        const Agent third = agent(l);
        if (!piece) back.meet(n + l, third.take(k) + here.give(job));
        each_held(l, job, piece, here.number, false,
                  [&](int i) { back.meet(i, third.trade(k, i) + here.trade(i, job)); });
      }
    });
    if (back.least == blocked<i64> || there.trade(job, k) + back.least > limit) return false;
    plan = {back.winner(), k};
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

  // One offer in 16 is drawn from all, with all partners, to leave nothing out of reach.
  GG_FN static bool from_all(i64 dice) { return !(dice >> 8 & 15); }

  GG_FN int offer(i64 key, i64 t) const {
    const Assignment& formulation = this->formulation;
    const i64 random = draw(key, t, 0);
    if (from_all(draw(key, t, 1))) return int(portion(formulation.slots(), random));
    return formulation.promising[portion(formulation.choices, random)];
  }

  // Whether the offer of step t is taken. The plan's detail is the job that leaves the agent, or
  // -1, and in place of a delta it has a chain's last link, or -1.
  GG_FN bool accepts(i64 key, i64 t, Verdict& plan) const {
    const Assignment& formulation = this->formulation;
    const i64 dice = draw(key, t, 1);
    const int offered = offer(key, t), job = offered / this->m, to = offered % this->m;
    const int from = this->x[job];
    if (to == from) return false;

    const Agent here = agent(from), there = agent(to);
    const auto pair = formulation.terms ? formulation.pair + job * this->n
                                        : formulation.use;  // times 0 if no flows
    const i64 cross = formulation.terms ? formulation.cross[from * this->m + to] : 0;
    Search swap;
    swap.meet(-1, there.take(job) + here.give(job));
    swap.scan(pieces(), [&](int piece) {
      each_held(to, job, piece, from, from_all(dice), [&](int k) {
        swap.meet(k, there.trade(job, k) + here.trade(k, job) + pair[k] * cross);
      });
    });
    const i64 threshold = heat * formulation.noise[dice & 255] >> 8;
    if (formulation.soft && chain(job, here, there, lesser(threshold, swap.least - 1), plan))
      return true;
    if (swap.least > threshold) return false;
    plan = {-1, swap.winner()};
    return true;
  }

  // Goes on to the next offer that is taken, or else to the end of the period.
  GG_FN void step(Team& team, i64 key, i64& t, i64 steps, i64) {
    const Assignment& formulation = this->formulation;
    if ((t & (formulation.period - 1)) == 0 || heat < 0) adapt(team, (t << 31) / steps);
    const int last_offer = int(t) | (int(formulation.period - 1) & (kMostOffers - 1));
    const int end = int(lesser<i64>(i64(last_offer) + 1, steps));
    Verdict plan;
    const int taken = Crew{team}.first(int(t), end, window, plan,
                                       [&](int step, Verdict& v) { return accepts(key, step, v); });
    t = lesser(taken, end - 1);
    if (taken == end) return;
    const int offered = offer(key, t), last = int(plan.delta);
    int job = offered / this->m, to = offered % this->m, other = plan.detail;
    const int third = last < 0 ? -1 : last < this->n ? this->x[last] : last - this->n;
    GG_ROLLED
    for (int link = 0; link < (last < 0 ? 1 : 2); ++link) {
      make(team, job, to, other);
      job = other, to = third, other = last < this->n ? last : -1;
    }
  }
};

}  // namespace gg
