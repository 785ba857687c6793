// p-median and uncapacitated facility location. The array code is gpugrasp/problems/location/.
//
// Swaps are Resende and Werneck's: opening a site gains from the customers that it is nearest
// to, closing one loses what its customers pay to reach their second nearest, and only customers
// nearer to the new site than to their second nearest correct that sum. Those are few, and they
// are found through blocks of neighbouring customers, each with a bound on either side.
#pragma once

#include "backends/masks.h"
#include "problems/protocol.h"

namespace gg {

template <class T>
struct Location {
  using Value = i8;
  using Delta = i64;
  using Greedy = i64;
  static constexpr i64 kHeld = i64(1) << 61;  // added to the price of closing a site that must stay

  i64 sites, customers;   // customers are padded to whole blocks
  i64 p;                  // 0 if any number of sites may open
  i64 far;                // above every cost
  ReadOnly<T> costs;      // [sites, customers]
  ReadOnly<T> low;        // [sites, padded_blocks()]: the least cost in each block
  ReadOnly<i64> opening;  // [sites]
  ReadOnly<i8> forced;    // [sites]
  GG_FIELDS(sites, customers, p, far, costs, low, opening, forced)

  // Move f swaps site f in for the best open one. Without p, move sites + f opens or closes f.
  GG_FN int size() const { return int(sites); }
  GG_FN int moves() const { return p ? size() : 2 * size(); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return p ? 2 : 1; }
  GG_FN static int padded(i64 count) { return int(count + kMask - 1) / kMask * kMask; }
  GG_FN int blocks() const { return int(customers) / kMask; }
  GG_FN int padded_blocks() const { return padded(blocks()); }
  GG_FN T low_of(int site, int block) const { return low[i64(site) * padded_blocks() + block]; }
  GG_FN T cost_of(int site, int customer) const { return costs[site * customers + customer]; }

  // One thread calls f(customer, cost) where the cost from `site` is below limit[customer].
  // top[block] is the largest limit in a block.
  template <class F>
  GG_FN void nearer(int site, const T* limit, const T* top, F f) const {
    const auto row = costs + site * customers;
    const auto bounds = low + i64(site) * padded_blocks();
    for (int first = 0; first < blocks(); first += kMask) {
      for (u32 near = below(bounds + first, top + first); near; near &= near - 1) {
        const int begin = (first + lowest_bit(near)) * kMask;
        for (u32 hits = below(row + begin, limit + begin); hits; hits &= hits - 1)
          f(begin + lowest_bit(hits), row[begin + lowest_bit(hits)]);
      }
    }
  }

  GG_FN static T block_top(const T* limit, int block) {
    T top = 0;
    for (int i = 0; i < kMask; ++i) top = greater(top, limit[block * kMask + i]);
    return top;
  }

  // Without p, every site gets its turn, and opens only if that lowers the cost.
  struct Partial {
    Copy<Location> model;
    T *const nearest, *const top;
    i32* const closed;
    Value* const x;
    i64 left = 0, opened = 0;

    GG_FN Partial(const Location& m, Arena& arena)
        : model(m),
          nearest(arena.take<T>(m.customers)),
          top(arena.take<T>(m.padded_blocks())),
          closed(arena.take<i32>(m.sites)),
          x(arena.take<Value>(m.sites)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(left), f(opened);
    }

    GG_FN void open(Team& team, int site) {
      team.each(model.blocks(), [&](int b) {
        if (model.low_of(site, b) >= top[b]) return;
        for (int u = b * kMask; u < (b + 1) * kMask; ++u)
          nearest[u] = lesser(nearest[u], model.cost_of(site, u));
        top[b] = block_top(nearest, b);
      });
      ++opened;
    }

    GG_FN void begin(Team& team) {
      team.each(int(model.customers), [&](int u) { nearest[u] = T(model.far); });
      team.each(model.padded_blocks(), [&](int b) { top[b] = T(model.far); });
      team.each(model.size(), [&](int f) { x[f] = model.forced[f]; });
      team.sync();
      for (int f = 0; f < model.size(); ++f) {
        if (model.forced[f]) {
          open(team, f);
        } else {
          if (team.leader()) closed[left] = f;
          ++left;
        }
      }
      team.sync();
    }

    GG_FN int count() const { return model.p && opened == model.p ? 0 : int(left); }
    GG_FN int element(int slot) const { return closed[slot]; }

    GG_FN Greedy greedy(int slot) const {
      i64 change = model.opening[closed[slot]];
      model.nearer(closed[slot], nearest, top, [&](int u, T cost) { change += cost - nearest[u]; });
      return change;
    }

    GG_FN void add(Team& team, int slot) {
      const int site = closed[slot];
      const bool opens = model.p || !opened || greedy(slot) < 0;
      team.sync();
      --left;
      if (team.leader()) closed[slot] = closed[left], x[site] = opens;
      if (opens) open(team, site);
      team.sync();
    }

    // If time ran out, sites spread evenly over the list make up the number.
    GG_FN void store(Team& team, Value* out) {
      const int missing = int(greater<i64>(model.p, 1) - opened);
      team.each(missing, [&](int k) { x[closed[k * left / missing]] = 1; });
      team.sync();
      team.each(model.size(), [&](int f) { out[f] = x[f]; });
    }
  };

  // Open sites live in slots, so that what is kept for each is contiguous.
  struct State : PlainState {
    static constexpr Scan kScan = Scan::kCostly;

    struct Choice {
      i64 delta;
      int out;  // the site that closes, or -1
    };

    // A thread's running sum for one slot. It counts as unset unless the stamp is current.
    struct Cell {
      i64 stamp, price;
    };

    Copy<Location> model;
    const int room;            // slots
    T *const d1, *const d2;    // each customer's two least costs
    i32 *const s1, *const s2;  // and their slots
    T* const top;              // of d2, for each block
    T* const slot_low;         // [blocks, room]
    i32 *const site_in, *const slot_of, *const touched;
    i64* const loss;    // what a slot's customers would pay more without it
    i64* const bias;    // its opening cost, negated, and kHeld if it must stay
    Cell* const cells;  // [1 + room, threads]
    i64 cost = 0, count = 0;
    i64 cheapest = 0, cheapest_site = 0;  // the least price of closing a site

    GG_FN State(const Location& m, Arena& arena)
        : model(m),
          room(padded(m.p ? m.p : m.sites)),
          d1(arena.take<T>(m.customers)),
          d2(arena.take<T>(m.customers)),
          s1(arena.take<i32>(m.customers)),
          s2(arena.take<i32>(m.customers)),
          top(arena.take<T>(m.padded_blocks())),
          slot_low(arena.take<T>(i64(m.blocks()) * room)),
          site_in(arena.take<i32>(room + 1)),
          slot_of(arena.take<i32>(m.sites)),
          touched(arena.take<i32>(m.blocks() + 1)),
          loss(arena.take<i64>(room)),
          bias(arena.take<i64>(room)),
          cells(arena.take<Cell>(i64(1 + room) * Team::kMost)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost), f(count), f(cheapest), f(cheapest_site);
    }

    GG_FN Cell& cell(int index) const { return cells[index * Team::size() + Team::rank()]; }

    GG_FN void insert(int u, int slot, T c) const {
      if (c < d1[u]) {
        d2[u] = d1[u], s2[u] = s1[u], d1[u] = c, s1[u] = slot;
      } else if (c < d2[u]) {
        d2[u] = c, s2[u] = slot;
      }
    }

    // Finds a customer's two nearest sites, looking first only at those below `guess`.
    GG_FN void rescan(int u, i64 guess) const {
      const T* const bounds = slot_low + i64(u / kMask) * room;
      for (T limit = T(lesser(guess, model.far));; limit = T(model.far)) {
        d1[u] = d2[u] = limit, s1[u] = s2[u] = -1;
        for (int first = 0; first < count; first += kMask) {
          for (u32 near = below<true>(bounds + first, d2 + u); near; near &= near - 1) {
            const int slot = first + lowest_bit(near);
            insert(u, slot, model.cost_of(site_in[slot], u));
          }
        }
        if (s2[u] >= 0 || limit == model.far) return;
      }
    }

    template <class F>
    GG_FN void price_sites(Team& team, F held) {
      team.each(int(count), [&](int slot) {
        const int site = site_in[slot];
        bias[slot] = (model.forced[site] || held(site) ? kHeld : 0) - model.opening[site];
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

    GG_FN void load(Team& team, const Value* x) {
      for (int index = 0; index <= room; ++index) cell(index).stamp = 0;
      team.each(model.size(), [&](int f) { slot_of[f] = -1; });
      count = team.compact(model.size(), site_in, [&](int f) { return int(x[f]); });
      team.each(room, [&](int slot) {
        loss[slot] = 0;
        if (slot < count) slot_of[site_in[slot]] = slot;
        for (int b = 0; b < model.blocks(); ++b)
          slot_low[i64(b) * room + slot] =
              slot < count ? model.low_of(site_in[slot], b) : blocked<T>;
      });
      team.sync();
      team.each_atomic(model.blocks(), [&](int b) {
        for (int u = b * kMask; u < (b + 1) * kMask; ++u) {
          rescan(u, u % kMask ? 2 * i64(d2[u - 1]) + 1 : model.far);
          Team::atomic_add(loss + s1[u], i64(d2[u]) - d1[u]);
        }
      });
      team.sync();
      team.each(model.padded_blocks(),
                [&](int b) { top[b] = b < model.blocks() ? block_top(d2, b) : 0; });
      cost = team.sum<i64>(int(model.customers), [&](int u) { return d1[u]; });
      cost += team.sum<i64>(int(count), [&](int slot) { return model.opening[site_in[slot]]; });
      price_sites(team, [](int) { return false; });
    }

    GG_FN int site_of(int move) const { return move < model.size() ? move : move - model.size(); }

    GG_FN Choice choose(int move) const {
      const int site = site_of(move), own = slot_of[site];
      const bool swap = move < model.size();
      if (own >= 0) {
        if (swap || count == 1 || model.forced[site]) return {blocked<i64>, -1};
        return {loss[own] - model.opening[site], site};
      }
      i64 change = model.opening[site], price = cheapest;
      int out = int(cheapest_site);
      const i64 stamp = ++cell(room).stamp;
      model.nearer(site, d2, top, [&](int u, T c) {
        change += lesser<T>(c - d1[u], 0);
        // Prices only fall, so the least seen on the way is the least at the end.
        const int slot = s1[u];
        Cell& sum = cell(slot);
        const i64 fresh = loss[slot] + bias[slot];
        const i64 now = (sum.stamp == stamp ? sum.price : fresh) - (d2[u] - greater(c, d1[u]));
        sum = {stamp, now};
        const bool wins = (now < price) | ((now == price) & (site_in[slot] < out));
        out = wins ? site_in[slot] : out, price = wins ? now : price;
      });
      if (!swap) return {change, -1};
      return price > kHeld / 2 ? Choice{blocked<i64>, -1} : Choice{change + price, out};
    }

    GG_FN Value value(int f) const { return slot_of[f] >= 0; }
    GG_FN Delta delta(int move) const { return choose(move).delta; }
    GG_FN int inverse(int move) const { return move < model.size() ? choose(move).out : move; }
    GG_FN Delta expiry(int move, const Delta* until) const { return until[site_of(move)]; }

    GG_FN bool toward(int move, const State& guide) const {
      return value(site_of(move)) != guide.value(site_of(move));
    }

    GG_FN void forbid(int move, Delta* until, Delta time) const {
      until[site_of(move)] = until[site_of(inverse(move))] = time;
    }

    GG_FN void aim(Team& team, const State& guide) {
      price_sites(team, [&](int site) { return guide.value(site); });
    }

    GG_FN void hold(Team& team, const Delta* until, Delta now) {
      price_sites(team, [&](int site) { return until[site] > now; });
    }

    GG_FN void apply(Team& team, int move) {
      const Choice choice = choose(move);
      const int out = choice.out, in = out == site_of(move) ? -1 : site_of(move);
      const int slot = out >= 0 ? slot_of[out] : int(count);
      cost += choice.delta, count += out < 0;
      const int blocks = team.compact(model.blocks(), touched, [&](int b) {
        return int((in >= 0 && model.low_of(in, b) < top[b]) |
                   (out >= 0 && model.low_of(out, b) <= top[b]));
      });
      team.each(model.blocks(), [&](int b) {
        slot_low[i64(b) * room + slot] = in >= 0 ? model.low_of(in, b) : blocked<T>;
      });
      if (team.leader()) {
        if (out >= 0) slot_of[out] = -1;
        if (in >= 0) slot_of[in] = slot, site_in[slot] = in, bias[slot] = -model.opening[in];
      }
      team.sync();
      team.each_in_rows(
          blocks, [](int) { return kMask; },
          [&](int k, int at) {
            const int u = touched[k] * kMask + at;
            const T c = in >= 0 ? model.cost_of(in, u) : blocked<T>;
            const bool lost = (s1[u] == slot) | (s2[u] == slot);
            if (!(lost | (c < d2[u]))) return;
            Team::atomic_add(loss + s1[u], i64(d1[u]) - d2[u]);
            if (lost && c > d2[u]) {
              rescan(u, 2 * i64(d2[u]) + 1);
            } else {
              if (s1[u] == slot) d1[u] = d2[u], s1[u] = s2[u];
              if (lost) d2[u] = T(model.far), s2[u] = -1;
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
      team.each(int(model.customers), [&](int u) {
        s1[u] = s1[u] == last ? slot : s1[u], s2[u] = s2[u] == last ? slot : s2[u];
      });
      team.each(model.blocks(), [&](int b) {
        T* const row = slot_low + i64(b) * room;
        row[slot] = row[last], row[last] = blocked<T>;
      });
      if (team.leader()) {
        site_in[slot] = site_in[last], slot_of[site_in[slot]] = slot;
        loss[slot] = loss[last], bias[slot] = bias[last], loss[last] = 0;
      }
      team.sync();
    }
  };
};

using Location32 = Location<i32>;
using Location64 = Location<i64>;

}  // namespace gg
