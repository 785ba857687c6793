// This is simulated annealing for generalised assignment, under soft capacities with adaptive
// weights. It is our own variant. Adaptive penalties and ejection chains for this problem are after
// Yagiura, Ibaraki and Glover (2004). The array twin, gpugrasp/problems/assignment/weighted.py,
// explains the prices and the moves.
//
// The search minimises the objective plus, for each agent, load_price * load + excess_price *
// excess. Every job always has an agent, and `jobs_of` always agrees with x. The prices only steer
// the search, and cost() is always that of a plain state. A trial's random numbers depend only on
// its step, so warps may evaluate later trials in advance without changing the answer.
#pragma once

#include "backends/masks.h"
#include "problems/assignment/formulation.h"

namespace gg {

template <class T>
struct Assignment<T>::Weighted : Assignment<T>::Solution {
  // A chain is evaluated unless its optimistic estimate misses the limit by this many temperatures.
  static constexpr int kChainMargin = 4;
  // A step looks for partners in this many words of 64 jobs, so its cost is bounded at any size.
  static constexpr int kPartnerWords = 32;
  // This multiplier scatters the windows of neighbouring jobs.
  static constexpr int kWindowHash = 1640531527;
  // A call of `step` returns after this many rejected trials.
  static constexpr int kMostTrials = 4096;
  // One trial in this many draws from all pairs and all partners, so that none is out of reach.
  static constexpr int kUnrestrictedEvery = 16;
  // A weight has this many bits after the binary point.
  static constexpr int kWeightBits = 8;

  i64* const weights;                          // [m]
  i64 *const load_price, *const excess_price;  // [m]
  u64* const jobs_of;    // [m, words]: An agent's row has a bit for each of its jobs.
  i64 temperature = -1;  // The first step sets it.
  i64 lookahead = 1;     // This many trials are evaluated at once.

  GG_FN Weighted(const Assignment& a, Arena& arena)
      : Solution(a, arena),
        weights(arena.take<i64>(a.m)),
        load_price(arena.take<i64>(a.m)),
        excess_price(arena.take<i64>(a.m)),
        jobs_of(arena.take<u64>(a.m * a.words())) {}

  template <class F>
  GG_FN void scalars(F f) {
    f(this->objective), f(this->excess), f(temperature), f(lookahead);
  }

  GG_FN i64 cost() const { return this->formulation.penalty(this->objective, this->excess); }

  GG_FN void load(Team& team, const Value* in) {
    const Assignment& formulation = this->formulation;
    team.each(this->m, [&](int l) {
      weights[l] = lesser(2 * formulation.price[l] + 1, formulation.weight_limit) << kWeightBits;
    });
    team.each(formulation.words(), [&](int word) {
      for (int l = 0; l < this->m; ++l) jobs_of[l * formulation.words() + word] = 0;
      for (int j = 64 * word; j < lesser(64 * word + 64, this->n); ++j) toggle(j, in[j]);
    });
    Solution::load(team, in);
  }

  GG_FN void toggle(int job, int agent) const {
    jobs_of[agent * this->formulation.words() + job / 64] ^= u64(1) << job % 64;
  }

  // Starts a period. `progress` runs from 0 to kOne over the search.
  GG_FN void adapt(Team& team, i64 progress) {
    const Assignment& formulation = this->formulation;
    temperature = formulation.hot - portion(formulation.hot - formulation.cold, progress);
    // The capacities' hardness grows from 1/16 to 1 with the cube of the progress.
    const i64 hardness = formulation.lagrangian
                             ? kOne / 16 + portion(portion(progress, progress), progress) * 15 / 16
                             : kOne;
    team.sync();
    team.each(this->m, [&](int l) {
      const i64 w = weights[l], price = formulation.lagrangian * formulation.price[l];
      const i64 next = this->overload[l] > 0 ? w + portion(w, formulation.weight_rise) + 1
                                             : w - portion(w, formulation.weight_fall);
      weights[l] =
          greater<i64>(lesser(next, formulation.weight_limit << kWeightBits), 1 << kWeightBits);
      load_price[l] = price - portion(price, hardness);
      excess_price[l] =
          lesser(portion(price + (weights[l] >> kWeightBits), hardness), formulation.weight_limit);
    });
    team.sync();
  }

  struct Agent {
    const Weighted& state;
    int index;
    i64 overload;

    // These are read where they are needed, as a device has too few registers for three agents.
    GG_FN i64 cost(int job) const { return state.table()[index * state.n + job]; }
    GG_FN i64 usage(int job) const { return state.formulation.usage[index * state.n + job]; }
    GG_FN i64 load_price() const { return state.load_price[index]; }
    GG_FN i64 excess_price() const { return state.excess_price[index]; }

    // Returns what it costs to change the load.
    GG_FN i64 load_cost(i64 change) const {
      const i64 excess = state.excess_of(overload + change) - state.excess_of(overload);
      return load_price() * (change >> state.formulation.unpriced()) + excess_price() * excess;
    }

    // These return what it costs to take a job, to give one up, and to do both.
    GG_FN i64 take(int incoming) const { return cost(incoming) + load_cost(usage(incoming)); }
    GG_FN i64 give(int outgoing) const { return load_cost(-usage(outgoing)) - cost(outgoing); }
    GG_FN i64 trade(int incoming, int outgoing) const {
      return cost(incoming) - cost(outgoing) + load_cost(usage(incoming) - usage(outgoing));
    }
  };

  // Only differences of excess matter, and clipping at the largest usage keeps them.
  GG_FN Agent agent(int l) const {
    const i64 limit = this->formulation.largest_usage;
    return {*this, l, clamp(this->overload[l], -limit, limit)};
  }

  // The lanes of a warp split a set of jobs into pieces of this many bits.
  static constexpr int kPiece = Warp::kLanes == 1 ? 64 : 8;

  GG_FN int pieces() const { return (lesser(this->n, 64 * kPartnerWords) + kPiece - 1) / kPiece; }

  // Returns the word at which the window of a job's partners begins.
  GG_FN int first_word(int job) const {
    const u32 starts = greater(this->formulation.words() - kPartnerWords, 0) + 1;
    return int(u64(u32(job) * u32(kWindowHash)) * starts >> 32);
  }

  // Calls f(job) for each job of one piece that `agent` holds, and that is good for `row`.
  template <class F>
  // Calls f on the jobs of `agent` in one piece of the window of `job`. Unless the trial is
  // unrestricted, they must be marked in that row of promising_bits.
  GG_FN void each_partner(int agent, int job, int piece, int row, bool unrestricted, F f) const {
    const int words = this->formulation.words(), first = piece * kPiece % 64;
    const int word = first_word(job) + piece * kPiece / 64;
    u64 jobs = jobs_of[agent * words + word] &
               (this->formulation.promising_bits[row * words + word] | -u64(unrestricted));
    for (jobs = jobs >> first & ~u64(0) >> (64 - kPiece); jobs; jobs &= jobs - 1)
      f(64 * word + first + lowest_bit(jobs));
  }

  // This is an arg-min over a warp. Each lane keeps its own best, and ties go to the lowest choice.
  struct Minimum {
    i64 lane_least = blocked<i64>;
    int choice = -1;
    i64 least = 0;  // After a scan, this is the least value of the whole warp.

    GG_FN void consider(int candidate, i64 value) {
      const bool wins = (value < lane_least) | ((value == lane_least) & (candidate < choice));
      choice = wins ? candidate : choice, lane_least = lesser(lane_least, value);
    }

    template <class F>
    GG_FN void scan(int pieces, F f) {
      Warp::each(pieces, f);
      least = Warp::least(lane_least);
    }

    GG_FN int winner() const { return Warp::least(lane_least == least ? choice : blocked<int>); }
  };

  // Looks for the best chain in which `job` ejects another from `target` to a third agent, and
  // returns whether its delta is at most `limit`. If so, it fills `plan` as `accepts` describes.
  GG_FN bool chain(int job, const Agent& source, const Agent& target, i64 limit,
                   Verdict& plan) const {
    const Assignment& formulation = this->formulation;
    const int n = this->n, m = this->m;
    Minimum ejected;
    ejected.scan(pieces(), [&](int piece) {
      each_partner(target.index, job, piece, m, false, [&](int k) {
        ejected.consider(k, target.trade(job, k) + formulation.least_priced[k]);
      });
    });
    // At best, the ejected job lands where it is cheapest, and the source ends exactly full.
    const i64 price = formulation.price[source.index];
    const i64 saving = source.cost(job) + price * (source.usage(job) >> formulation.unpriced()) +
                       source.excess_price() * this->excess_of(source.overload) -
                       (price - source.load_price()) * (source.overload >> formulation.unpriced());
    if (ejected.least == blocked<i64> ||
        ejected.least - saving > limit + kChainMargin * temperature)
      return false;
    const int k = ejected.winner();

    // Choice i sends job i back to the source. Choice n + l sends nothing back from agent l.
    Minimum back;
    back.scan(pieces(), [&](int piece) {
      for (int at = formulation.promising_starts[k]; at < formulation.promising_starts[k + 1];
           ++at) {
        const int l = formulation.promising[at] - k * m;
        if (l == source.index || l == target.index) continue;
        const Agent third = agent(l);
        if (!piece) back.consider(n + l, third.take(k) + source.give(job));
        each_partner(l, job, piece, source.index, false,
                     [&](int i) { back.consider(i, third.trade(k, i) + source.trade(i, job)); });
      }
    });
    if (back.least == blocked<i64> || target.trade(job, k) + back.least > limit) return false;
    plan = {back.winner(), k};
    return true;
  }

  GG_FN void apply_link(Team& team, int job, int to, int other) {
    if (team.leader()) {
      const int from = this->x[job];
      toggle(job, from), toggle(job, to);
      if (other >= 0) toggle(other, from), toggle(other, to);
    }
    this->exchange(team, job, to, other);
  }

  // The low eight bits choose the threshold, and the next ones whether any pair may be drawn.
  GG_FN static bool is_unrestricted(i64 bits) { return !(bits >> 8 & (kUnrestrictedEvery - 1)); }

  GG_FN int draw_pair(i64 key, i64 t) const {
    const Assignment& formulation = this->formulation;
    const i64 random = draw(key, t, 0);
    if (is_unrestricted(draw(key, t, 1))) return int(portion(formulation.slots(), random));
    return formulation.promising[portion(formulation.promising_count, random)];
  }

  // Returns whether the trial of step t is accepted. If so, plan.detail is the job that leaves the
  // target, or -1. In place of a delta, plan.delta holds the choice that ends a chain, or -1.
  GG_FN bool accepts(i64 key, i64 t, Verdict& plan) const {
    const Assignment& formulation = this->formulation;
    const i64 bits = draw(key, t, 1);
    const int drawn = draw_pair(key, t), job = drawn / this->m, to = drawn % this->m;
    const int from = this->x[job];
    if (to == from) return false;

    const Agent source = agent(from), target = agent(to);
    // Without flows `cross` is 0, so any readable array serves as `pair`, and the loop has no
    // branch.
    const auto pair = formulation.terms ? formulation.pair + job * this->n : formulation.usage;
    const i64 cross = formulation.terms ? formulation.cross[from * this->m + to] : 0;
    Minimum swap;
    swap.consider(-1, target.take(job) + source.give(job));
    swap.scan(pieces(), [&](int piece) {
      each_partner(to, job, piece, from, is_unrestricted(bits), [&](int k) {
        swap.consider(k, target.trade(job, k) + source.trade(k, job) + pair[k] * cross);
      });
    });
    const i64 threshold = temperature * formulation.quantiles[bits & 255] >> 8;
    if (formulation.lagrangian &&
        chain(job, source, target, lesser(threshold, swap.least - 1), plan))
      return true;
    if (swap.least > threshold) return false;
    plan = {-1, swap.winner()};
    return true;
  }

  // Advances t to the next accepted trial and applies it, or else to the end of the period.
  GG_FN void step(Team& team, i64 key, i64& t, i64 steps, i64) {
    const Assignment& formulation = this->formulation;
    if ((t & (formulation.period - 1)) == 0 || temperature < 0) adapt(team, (t << 31) / steps);
    const int last_trial = int(t) | (int(formulation.period - 1) & (kMostTrials - 1));
    const int end = int(lesser<i64>(i64(last_trial) + 1, steps));
    Verdict plan;
    const int accepted = Crew{team}.first(
        int(t), end, lookahead, plan, [&](int step, Verdict& v) { return accepts(key, step, v); });
    t = lesser(accepted, end - 1);
    if (accepted == end) return;
    const int drawn = draw_pair(key, t), last = int(plan.delta);
    int job = drawn / this->m, to = drawn % this->m, other = plan.detail;
    const int third = last < 0 ? -1 : last < this->n ? this->x[last] : last - this->n;
    GG_ROLLED
    for (int link = 0; link < (last < 0 ? 1 : 2); ++link) {
      apply_link(team, job, to, other);
      job = other, to = third, other = last < this->n ? last : -1;
    }
  }
};

}  // namespace gg
