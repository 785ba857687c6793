// This is a whole solution of the location formulation. The array twin is LocationState in
// gpugrasp/problems/location/formulation.py.
//
// Swaps are evaluated after Resende and Werneck (2007). Opening a site has a gain from the
// customers to which it is nearest. Closing one has a loss, which its customers pay to reach their
// second nearest. Only customers that are nearer to the new site than to their second nearest
// correct that sum, by an extra saving. Those are few, and we find them through the bounds on
// blocks.
//
// The open sites fill the slots from 0 to count - 1, so that what is kept for them is contiguous.
// At least one site is always open, and so are all forced sites. After every move, d1, d2, s1, s2,
// loss and the bounds are up to date.
#pragma once

#include "problems/location/formulation.h"

namespace gg {

template <class Costs>
struct Location<Costs>::State : PlainState {
  static constexpr Scan kScan = Scan::kCostly;

  static constexpr bool kByWarp = true;
  // A warp sums the extra saving of each slot in one word. A single thread keeps a running closing
  // cost instead, which counts as unset unless the stamp in a second word is current.
  static constexpr int kExtraWords = Warp::kLanes == 1 ? 2 : 1;
  // Bounds are stored in pages of this many slots, and only those of open slots are ever written.
  static constexpr int kPage = 1024;

  Copy<Location> formulation;
  const int capacity;        // This is the number of slots.
  T *const d1, *const d2;    // These are each customer's two least costs.
  i32 *const s1, *const s2;  // These are the slots of those two sites.
  T* const block_maxima;     // This is the largest d2 in each block.
  T* const slot_minima;      // [pages, blocks, slots of a page]
  // A closed site has the slot -1. `touched` lists the blocks that a move may change.
  i32 *const site_in, *const slot_of, *const touched;
  i64* const loss;  // A slot's customers would pay this much more without it.
  // This is minus a slot's opening cost, plus kMustStay if it may not close.
  i64* const closing_offset;
  i64* const extras;  // [warps, 1 + capacity, kExtraWords]
  i64 cost = 0, count = 0;
  // This is the least cost of closing a site, before any extra saving, and that site.
  i64 least_closing = 0, least_closing_site = 0;

  GG_FN State(const Location& m, Arena& arena)
      : formulation(m),
        capacity(padded(m.p ? m.p : m.sites)),
        d1(arena.take<T>(m.customers)),
        d2(arena.take<T>(m.customers)),
        s1(arena.take<i32>(m.customers)),
        s2(arena.take<i32>(m.customers)),
        block_maxima(arena.take<T>(m.padded_blocks())),
        slot_minima(
            arena.take<T>(i64(m.blocks()) * (capacity < kPage ? capacity : pages() * kPage))),
        site_in(arena.take<i32>(capacity + 1)),
        slot_of(arena.take<i32>(m.sites)),
        touched(arena.take<i32>(m.blocks() + 1)),
        loss(arena.take<i64>(capacity)),
        closing_offset(arena.take<i64>(capacity)),
        extras(arena.take<i64>(extra_words())) {}

  template <class F>
  GG_FN void scalars(F f) {
    f(cost), f(count), f(least_closing), f(least_closing_site);
  }

  GG_FN int pages() const { return (capacity + kPage - 1) / kPage; }

  // Points to the least cost from a slot's site to a block. Slots are valid up to padded(count).
  GG_FN T* bound_of(int block, int slot) const {
    const i64 row = i64(u32(slot) / kPage) * formulation.blocks() + block;
    return slot_minima + row * lesser(capacity, kPage) + u32(slot) % kPage;
  }

  GG_FN int extra_words() const { return Crew::kMost * (1 + capacity) * kExtraWords; }
  GG_FN i64* extra_of(int slot) const {
    return extras + (Crew::rank() * (1 + capacity) + slot) * kExtraWords;
  }

  // Enters a slot among customer u's two nearest, if its cost c is low enough.
  GG_FN void insert(int u, int slot, T c) const {
    if (c < d1[u]) {
      d2[u] = d1[u], s2[u] = s1[u], d1[u] = c, s1[u] = slot;
    } else if (c < d2[u]) {
      d2[u] = c, s2[u] = slot;
    }
  }

  // Finds a customer's two nearest sites, looking first only at those below `guess`.
  GG_FN void rescan(int u, i64 guess) const {
    for (T limit = T(lesser(guess, formulation.cost_ceiling));;
         limit = T(formulation.cost_ceiling)) {
      d1[u] = d2[u] = limit, s1[u] = s2[u] = -1;
      for (int first = 0; first < count; first += kMask) {
        const T* const bounds = bound_of(u / kMask, first);
        for (u32 near = below<true>(bounds, d2 + u); near; near &= near - 1) {
          const int slot = first + lowest_bit(near);
          insert(u, slot, formulation.cost_of(site_in[slot], u));
        }
      }
      if (s2[u] >= 0 || limit == formulation.cost_ceiling) return;
    }
  }

  template <class F>
  GG_FN void set_closing_offsets(Team& team, F must_stay) {
    team.each(int(count), [&](int slot) {
      const int site = site_in[slot];
      closing_offset[slot] =
          (formulation.forced[site] || must_stay(site) ? kMustStay : 0) - formulation.opening[site];
    });
    team.sync();
    find_least_closing(team);
  }

  GG_FN void find_least_closing(Team& team) {
    const i64 least = team.min<i64>(int(count), [&](int s) { return loss[s] + closing_offset[s]; });
    least_closing = least;
    least_closing_site = team.min<int>(int(count), [&](int slot) {
      const int site = site_in[slot];
      return loss[slot] + closing_offset[slot] == least ? site : blocked<int>;
    });
  }

  static constexpr bool kLoadsInParts = true;

  // Finds the two nearest sites of the customers in some of the blocks.
  GG_FN void load_part(Team& team, const Value* x, Part part) {
    const int first = part.begin(formulation.blocks()),
              blocks = part.end(formulation.blocks()) - first;
    if (part.index == 0) team.each(capacity, [&](int slot) { loss[slot] = 0; });
    count = team.compact(formulation.size(), site_in, [&](int f) { return int(x[f]); });
    team.sync();
    team.each_atomic(blocks, [&](int k) {
      const int b = first + k;
      for (int slot = 0; slot < padded(count); ++slot)
        *bound_of(b, slot) =
            slot < count ? formulation.block_minimum(site_in[slot], b) : blocked<T>;
      for (int u = b * kMask; u < (b + 1) * kMask; ++u) {
        rescan(u, u % kMask ? 2 * i64(d2[u - 1]) + 1 : formulation.cost_ceiling);
        Team::atomic_add(loss + s1[u], i64(d2[u]) - d1[u]);
      }
    });
  }

  GG_FN void load(Team& team, const Value* x) {
    team.each(extra_words(), [&](int i) { extras[i] = 0; });
    team.each(formulation.size(), [&](int f) { slot_of[f] = -1; });
    count = team.sum<int>(formulation.size(), [&](int f) { return int(x[f]); });
    team.sync();
    team.each(int(count), [&](int slot) { slot_of[site_in[slot]] = slot; });
    team.each(formulation.padded_blocks(), [&](int b) {
      block_maxima[b] = b < formulation.blocks() ? block_maximum(d2, b) : 0;
    });
    cost = team.sum<i64>(int(formulation.customers), [&](int u) { return d1[u]; });
    cost += team.sum<i64>(int(count), [&](int slot) { return formulation.opening[site_in[slot]]; });
    set_closing_offsets(team, [](int) { return false; });
  }

  GG_FN int site_of(int move) const {
    return move < formulation.size() ? move : move - formulation.size();
  }

  // Returns the delta, and as its detail the site that closes, or -1.
  GG_FN Verdict judge(int move) const {
    const int site = site_of(move), own_slot = slot_of[site];
    const bool swap = move < formulation.size();
    if (own_slot >= 0) {
      if (swap || count == 1 || formulation.forced[site]) return {blocked<i64>, -1};
      return {loss[own_slot] - formulation.opening[site], site};
    }
    i64 gain = 0, closing = least_closing;
    int out = int(least_closing_site);
    auto consider = [&](int slot, i64 now) {
      const bool wins = (now < closing) | ((now == closing) & (site_in[slot] < out));
      out = wins ? site_in[slot] : out, closing = wins ? now : closing;
    };
    const i64 stamp = kExtraWords == 2 ? ++*extra_of(capacity) : 0;
    formulation.template each_nearer<Warp>(site, d2, block_maxima, [&](int u, T c) {
      gain += lesser<T>(c - d1[u], 0);
      const int slot = s1[u];
      const i64 extra = d2[u] - greater(c, d1[u]);
      i64* const sum = extra_of(slot);
      if constexpr (kExtraWords == 2) {
        // Closing costs only fall, so the least that is seen on the way is the least at the end.
        const i64 initial = loss[slot] + closing_offset[slot];
        const i64 now = (sum[0] == stamp ? sum[1] : initial) - extra;
        sum[0] = stamp, sum[1] = now;
        consider(slot, now);
      } else {
        Team::atomic_add(sum, extra);
      }
    });
    if constexpr (kExtraWords == 1) {
      Warp::sync();
      Warp::each(int(count), [&](int slot) {
        if (*extra_of(slot)) consider(slot, loss[slot] + closing_offset[slot] - *extra_of(slot));
        *extra_of(slot) = 0;
      });
      Warp::sync();
      const i64 least = Warp::least(closing);
      out = Warp::least(closing == least ? out : blocked<int>);
      closing = least;
    }
    const i64 change = formulation.opening[site] + Warp::total(gain);
    if (!swap) return {change, -1};
    return closing > kMustStay / 2 ? Verdict{blocked<i64>, -1} : Verdict{change + closing, out};
  }

  GG_FN Value value(int f) const { return slot_of[f] >= 0; }
  GG_FN Delta delta(int move) const { return judge(move).delta; }
  GG_FN int inverse(int move) const {
    return move < formulation.size() ? judge(move).detail : move;
  }
  GG_FN Delta expiry(int move, const Delta* until) const { return until[site_of(move)]; }

  GG_FN bool toward(int move, const State& guide) const {
    return value(site_of(move)) != guide.value(site_of(move));
  }

  GG_FN void forbid(int move, Delta* until, Delta time) const {
    const int other = site_of(inverse(move));
    if (Warp::leader()) until[site_of(move)] = until[other] = time;
  }

  // During relinking, no swap closes a site of the guide.
  GG_FN void aim(Team& team, const State& guide) {
    set_closing_offsets(team, [&](int site) { return guide.value(site); });
  }

  // During tabu search, no swap closes a tabu site.
  GG_FN void hold(Team& team, const Delta* until, Delta now) {
    set_closing_offsets(team, [&](int site) { return until[site] > now; });
  }

  GG_FN void apply(Team& team, int move) { apply(team, move, judge(move)); }

  // The new site takes the slot of the one that closes. A customer needs a rescan only if it loses
  // one of its two nearest sites, and the new one does not replace that.
  GG_FN void apply(Team& team, int move, Verdict choice) {
    const int out = choice.detail, in = out == site_of(move) ? -1 : site_of(move);
    const int slot = out >= 0 ? slot_of[out] : int(count);
    cost += choice.delta, count += out < 0;
    const int blocks = team.compact(formulation.blocks(), touched, [&](int b) {
      return int((in >= 0 && formulation.block_minimum(in, b) < block_maxima[b]) |
                 (out >= 0 && formulation.block_minimum(out, b) <= block_maxima[b]));
    });
    team.each(formulation.blocks(), [&](int b) {
      T* const bound = bound_of(b, slot);
      if (out < 0 && slot % kMask == 0)
        for (int later = 1; later < kMask; ++later) bound[later] = blocked<T>;
      *bound = in >= 0 ? formulation.block_minimum(in, b) : blocked<T>;
    });
    if (team.leader()) {
      if (out >= 0) slot_of[out] = -1;
      if (in >= 0)
        slot_of[in] = slot, site_in[slot] = in, closing_offset[slot] = -formulation.opening[in];
    }
    team.sync();
    team.each_in_rows(
        blocks, [](int) { return kMask; },
        [&](int k, int at) {
          const int u = touched[k] * kMask + at;
          const T c = in >= 0 ? formulation.cost_of(in, u) : blocked<T>;
          const bool lost = (s1[u] == slot) | (s2[u] == slot);
          if (!(lost | (c < d2[u]))) return;
          Team::atomic_add(loss + s1[u], i64(d1[u]) - d2[u]);
          if (lost && c > d2[u]) {
            rescan(u, 2 * i64(d2[u]) + 1);
          } else {
            if (s1[u] == slot) d1[u] = d2[u], s1[u] = s2[u];
            if (lost) d2[u] = T(formulation.cost_ceiling), s2[u] = -1;
            insert(u, slot, c);
          }
          Team::atomic_add(loss + s1[u], i64(d2[u]) - d1[u]);
        });
    team.sync();
    team.each(blocks, [&](int k) { block_maxima[touched[k]] = block_maximum(d2, touched[k]); });
    if (in < 0) fill_gap(team, slot);
    find_least_closing(team);
  }

  // Moves the last open site into a slot that has become empty.
  GG_FN void fill_gap(Team& team, int slot) {
    const int last = int(--count);
    if (slot == last) return;
    team.each(int(formulation.customers), [&](int u) {
      s1[u] = s1[u] == last ? slot : s1[u], s2[u] = s2[u] == last ? slot : s2[u];
    });
    team.each(formulation.blocks(), [&](int b) {
      *bound_of(b, slot) = *bound_of(b, last);
      *bound_of(b, last) = blocked<T>;
    });
    if (team.leader()) {
      site_in[slot] = site_in[last], slot_of[site_in[slot]] = slot;
      loss[slot] = loss[last], closing_offset[slot] = closing_offset[last], loss[last] = 0;
    }
    team.sync();
  }
};

}  // namespace gg
