// A whole solution of the location formulation. location.h explains its swaps.
#pragma once

#include "problems/location/formulation.h"

namespace gg {

// Open sites live in slots, so that what is kept for each is contiguous.
template <class Costs>
struct Location<Costs>::State : PlainState {
  static constexpr Scan kScan = Scan::kCostly;

  static constexpr bool kByWarp = true;
  // A warp sums what each slot's customers get back from the new site. One thread keeps a running
  // price instead, which counts as unset unless a stamp beside it is current.
  static constexpr int kCell = Warp::kLanes == 1 ? 2 : 1;
  // Bounds are stored in pages of so many slots, and only those of open slots are ever written.
  static constexpr int kPage = 1024;

  Copy<Location> formulation;
  const int room;            // slots
  T *const d1, *const d2;    // each customer's two least costs
  i32 *const s1, *const s2;  // and their slots
  T* const top;              // of d2, for each block
  T* const slot_low;         // [pages, blocks, slots of a page]
  i32 *const site_in, *const slot_of, *const touched;
  i64* const loss;   // what a slot's customers would pay more without it
  i64* const bias;   // its opening cost, negated, and kHeld if it must stay
  i64* const cells;  // [warps, 1 + room, kCell]
  i64 cost = 0, count = 0;
  i64 cheapest = 0, cheapest_site = 0;  // the least price of closing a site

  GG_FN State(const Location& m, Arena& arena)
      : formulation(m),
        room(padded(m.p ? m.p : m.sites)),
        d1(arena.take<T>(m.customers)),
        d2(arena.take<T>(m.customers)),
        s1(arena.take<i32>(m.customers)),
        s2(arena.take<i32>(m.customers)),
        top(arena.take<T>(m.padded_blocks())),
        slot_low(arena.take<T>(i64(m.blocks()) * (room < kPage ? room : pages() * kPage))),
        site_in(arena.take<i32>(room + 1)),
        slot_of(arena.take<i32>(m.sites)),
        touched(arena.take<i32>(m.blocks() + 1)),
        loss(arena.take<i64>(room)),
        bias(arena.take<i64>(room)),
        cells(arena.take<i64>(cell_count())) {}

  template <class F>
  GG_FN void scalars(F f) {
    f(cost), f(count), f(cheapest), f(cheapest_site);
  }

  GG_FN int pages() const { return (room + kPage - 1) / kPage; }

  // The least cost from a slot's site to a block. Slots are valid up to padded(count).
  GG_FN T* bound_of(int block, int slot) const {
    const i64 row = i64(u32(slot) / kPage) * formulation.blocks() + block;
    return slot_low + row * lesser(room, kPage) + u32(slot) % kPage;
  }

  GG_FN int cell_count() const { return Crew::kMost * (1 + room) * kCell; }
  GG_FN i64* cell(int slot) const { return cells + (Crew::rank() * (1 + room) + slot) * kCell; }

  GG_FN void insert(int u, int slot, T c) const {
    if (c < d1[u]) {
      d2[u] = d1[u], s2[u] = s1[u], d1[u] = c, s1[u] = slot;
    } else if (c < d2[u]) {
      d2[u] = c, s2[u] = slot;
    }
  }

  // Finds a customer's two nearest sites, looking first only at those below `guess`.
  GG_FN void rescan(int u, i64 guess) const {
    for (T limit = T(lesser(guess, formulation.far));; limit = T(formulation.far)) {
      d1[u] = d2[u] = limit, s1[u] = s2[u] = -1;
      for (int first = 0; first < count; first += kMask) {
        const T* const bounds = bound_of(u / kMask, first);
        for (u32 near = below<true>(bounds, d2 + u); near; near &= near - 1) {
          const int slot = first + lowest_bit(near);
          insert(u, slot, formulation.cost_of(site_in[slot], u));
        }
      }
      if (s2[u] >= 0 || limit == formulation.far) return;
    }
  }

  template <class F>
  GG_FN void price_sites(Team& team, F held) {
    team.each(int(count), [&](int slot) {
      const int site = site_in[slot];
      bias[slot] = (formulation.forced[site] || held(site) ? kHeld : 0) - formulation.opening[site];
    });
    team.sync();
    find_cheapest(team);
  }

  GG_FN void find_cheapest(Team& team) {
    const i64 least = team.min<i64>(int(count), [&](int s) { return loss[s] + bias[s]; });
    cheapest = least;
    cheapest_site = team.min<int>(int(count), [&](int slot) {
      const int site = site_in[slot];
      return loss[slot] + bias[slot] == least ? site : blocked<int>;
    });
  }

  static constexpr bool kLoadsInParts = true;

  // Finds the two nearest sites of the customers in some of the blocks.
  GG_FN void load_part(Team& team, const Value* x, Part part) {
    const int first = part.begin(formulation.blocks()),
              blocks = part.end(formulation.blocks()) - first;
    if (part.index == 0) team.each(room, [&](int slot) { loss[slot] = 0; });
    count = team.compact(formulation.size(), site_in, [&](int f) { return int(x[f]); });
    team.sync();
    team.each_atomic(blocks, [&](int k) {
      const int b = first + k;
      for (int slot = 0; slot < padded(count); ++slot)
        *bound_of(b, slot) = slot < count ? formulation.low_of(site_in[slot], b) : blocked<T>;
      for (int u = b * kMask; u < (b + 1) * kMask; ++u) {
        rescan(u, u % kMask ? 2 * i64(d2[u - 1]) + 1 : formulation.far);
        Team::atomic_add(loss + s1[u], i64(d2[u]) - d1[u]);
      }
    });
  }

  GG_FN void load(Team& team, const Value* x) {
    team.each(cell_count(), [&](int i) { cells[i] = 0; });
    team.each(formulation.size(), [&](int f) { slot_of[f] = -1; });
    count = team.sum<int>(formulation.size(), [&](int f) { return int(x[f]); });
    team.sync();
    team.each(int(count), [&](int slot) { slot_of[site_in[slot]] = slot; });
    team.each(formulation.padded_blocks(),
              [&](int b) { top[b] = b < formulation.blocks() ? block_top(d2, b) : 0; });
    cost = team.sum<i64>(int(formulation.customers), [&](int u) { return d1[u]; });
    cost += team.sum<i64>(int(count), [&](int slot) { return formulation.opening[site_in[slot]]; });
    price_sites(team, [](int) { return false; });
  }

  GG_FN int site_of(int move) const {
    return move < formulation.size() ? move : move - formulation.size();
  }

  // The detail is the site that closes, or -1.
  GG_FN Verdict judge(int move) const {
    const int site = site_of(move), own = slot_of[site];
    const bool swap = move < formulation.size();
    if (own >= 0) {
      if (swap || count == 1 || formulation.forced[site]) return {blocked<i64>, -1};
      return {loss[own] - formulation.opening[site], site};
    }
    i64 gain = 0, price = cheapest;
    int out = int(cheapest_site);
    auto offer = [&](int slot, i64 now) {
      const bool wins = (now < price) | ((now == price) & (site_in[slot] < out));
      out = wins ? site_in[slot] : out, price = wins ? now : price;
    };
    const i64 stamp = kCell == 2 ? ++*cell(room) : 0;
    formulation.template nearer<Warp>(site, d2, top, [&](int u, T c) {
      gain += lesser<T>(c - d1[u], 0);
      const int slot = s1[u];
      const i64 refund = d2[u] - greater(c, d1[u]);
      i64* const sum = cell(slot);
      if constexpr (kCell == 2) {
        // Prices only fall, so the least seen on the way is the least at the end.
        const i64 fresh = loss[slot] + bias[slot];
        const i64 now = (sum[0] == stamp ? sum[1] : fresh) - refund;
        sum[0] = stamp, sum[1] = now;
        offer(slot, now);
      } else {
        Team::atomic_add(sum, refund);
      }
    });
    if constexpr (kCell == 1) {
      Warp::sync();
      Warp::each(int(count), [&](int slot) {
        if (*cell(slot)) offer(slot, loss[slot] + bias[slot] - *cell(slot));
        *cell(slot) = 0;
      });
      Warp::sync();
      const i64 least = Warp::least(price);
      out = Warp::least(price == least ? out : blocked<int>);
      price = least;
    }
    const i64 change = formulation.opening[site] + Warp::total(gain);
    if (!swap) return {change, -1};
    return price > kHeld / 2 ? Verdict{blocked<i64>, -1} : Verdict{change + price, out};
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

  GG_FN void aim(Team& team, const State& guide) {
    price_sites(team, [&](int site) { return guide.value(site); });
  }

  GG_FN void hold(Team& team, const Delta* until, Delta now) {
    price_sites(team, [&](int site) { return until[site] > now; });
  }

  GG_FN void apply(Team& team, int move) { apply(team, move, judge(move)); }

  GG_FN void apply(Team& team, int move, Verdict choice) {
    const int out = choice.detail, in = out == site_of(move) ? -1 : site_of(move);
    const int slot = out >= 0 ? slot_of[out] : int(count);
    cost += choice.delta, count += out < 0;
    const int blocks = team.compact(formulation.blocks(), touched, [&](int b) {
      return int((in >= 0 && formulation.low_of(in, b) < top[b]) |
                 (out >= 0 && formulation.low_of(out, b) <= top[b]));
    });
    team.each(formulation.blocks(), [&](int b) {
      T* const bound = bound_of(b, slot);
      if (out < 0 && slot % kMask == 0)
        for (int later = 1; later < kMask; ++later) bound[later] = blocked<T>;
      *bound = in >= 0 ? formulation.low_of(in, b) : blocked<T>;
    });
    if (team.leader()) {
      if (out >= 0) slot_of[out] = -1;
      if (in >= 0) slot_of[in] = slot, site_in[slot] = in, bias[slot] = -formulation.opening[in];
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
            if (lost) d2[u] = T(formulation.far), s2[u] = -1;
            insert(u, slot, c);
          }
          Team::atomic_add(loss + s1[u], i64(d2[u]) - d1[u]);
        });
    team.sync();
    team.each(blocks, [&](int k) { top[touched[k]] = block_top(d2, touched[k]); });
    if (in < 0) fill_gap(team, slot);
    find_cheapest(team);
  }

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
      loss[slot] = loss[last], bias[slot] = bias[last], loss[last] = 0;
    }
    team.sync();
  }
};

}  // namespace gg
