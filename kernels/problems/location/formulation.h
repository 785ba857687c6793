// This is the formulation of p-median and uncapacitated facility location, with a bit for each
// site, and its construction, which opens sites by what they save. The array twin is
// gpugrasp/problems/location/formulation.py.
//
// Customers come in blocks of kMask neighbours. Each block has a lower bound on its costs from each
// site, and an upper bound on what its customers now pay, so a pass over the customers can skip
// most blocks.
#pragma once

#include "backends/masks.h"
#include "core/formulation.h"
#include "problems/location/costs.h"

namespace gg {

template <class Costs>
struct Location {
  using T = typename Costs::Cost;
  using Value = i8;
  using Delta = i64;
  using Greedy = i64;
  // This is added to the cost of closing a site that must stay open.
  static constexpr i64 kMustStay = i64(1) << 61;

  i64 sites, customers;  // The customers are padded to whole blocks.
  i64 p;                 // With 0, any number of sites may open.
  i64 cost_ceiling;      // This is above every cost.
  Costs costs;
  ReadOnly<i64> opening;  // [sites]
  ReadOnly<i8> forced;    // [sites]
  GG_FIELDS(sites, customers, p, cost_ceiling, costs, opening, forced)

  // Move f swaps site f in for the best open one. Without p, move sites + f opens or closes f.
  GG_FN int size() const { return int(sites); }
  GG_FN int moves() const { return p ? size() : 2 * size(); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return p ? 2 : 1; }
  GG_FN static int padded(i64 count) { return int(count + kMask - 1) / kMask * kMask; }
  GG_FN int blocks() const { return int(customers) / kMask; }
  GG_FN int padded_blocks() const { return padded(blocks()); }
  GG_FN T block_minimum(int site, int block) const { return costs.bounds(site)[block]; }
  GG_FN T cost_of(int site, int customer) const { return costs.row(site)[customer]; }

  // A thread or a warp calls f(customer, cost) wherever the cost from `site` is below
  // limit[customer]. `block_maxima` holds the largest limit in each block.
  template <class Lanes, class F>
  GG_FN void each_nearer(int site, const T* limit, const T* block_maxima, F f) const {
    const auto row = costs.row(site);
    const auto bounds = costs.bounds(site);
    for (int first = 0; first < blocks(); first += kMask) {
      const u32 unpadded = ~0u >> greater(first + kMask - blocks(), 0);
      for (u32 near = Lanes::marks(bounds + first, block_maxima + first) & unpadded; near;
           near &= near - 1) {
        const int begin = (first + lowest_bit(near)) * kMask;
        Lanes::each_below(row + begin, limit + begin, [&](int i) { f(begin + i, row[begin + i]); });
      }
    }
  }

  GG_FN static T block_maximum(const T* limit, int block) {
    T largest = 0;
    for (int i = 0; i < kMask; ++i) largest = greater(largest, limit[block * kMask + i]);
    return largest;
  }

  // Without p, every site is chosen in turn, and opens only if that lowers the cost.
  struct Partial {
    Copy<Location> formulation;
    // These are each customer's least cost so far, and the largest of those in each block.
    T *const nearest, *const block_maxima;
    i32* const closed;
    Value* const x;
    i64 left = 0, opened = 0;

    GG_FN Partial(const Location& m, Arena& arena)
        : formulation(m),
          nearest(arena.take<T>(m.customers)),
          block_maxima(arena.take<T>(m.padded_blocks())),
          closed(arena.take<i32>(m.sites)),
          x(arena.take<Value>(m.sites)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(left), f(opened);
    }

    GG_FN void open(Team& team, int site) {
      team.each(formulation.blocks(), [&](int b) {
        if (formulation.block_minimum(site, b) >= block_maxima[b]) return;
        for (int u = b * kMask; u < (b + 1) * kMask; ++u)
          nearest[u] = lesser(nearest[u], formulation.cost_of(site, u));
        block_maxima[b] = block_maximum(nearest, b);
      });
      ++opened;
    }

    GG_FN void begin(Team& team) {
      team.each(int(formulation.customers),
                [&](int u) { nearest[u] = T(formulation.cost_ceiling); });
      team.each(formulation.padded_blocks(),
                [&](int b) { block_maxima[b] = T(formulation.cost_ceiling); });
      team.each(formulation.size(), [&](int f) { x[f] = formulation.forced[f]; });
      team.sync();
      for (int f = 0; f < formulation.size(); ++f) {
        if (formulation.forced[f]) {
          open(team, f);
        } else {
          if (team.leader()) closed[left] = f;
          ++left;
        }
      }
      team.sync();
    }

    GG_FN int count() const { return formulation.p && opened == formulation.p ? 0 : int(left); }
    GG_FN int element(int slot) const { return closed[slot]; }

    GG_FN Greedy greedy(int slot) const {
      i64 change = formulation.opening[closed[slot]];
      formulation.template each_nearer<Solo>(closed[slot], nearest, block_maxima,
                                             [&](int u, T cost) { change += cost - nearest[u]; });
      return change;
    }

    GG_FN void add(Team& team, int slot) {
      const int site = closed[slot];
      const bool opens = formulation.p || !opened || greedy(slot) < 0;
      team.sync();
      --left;
      if (team.leader()) closed[slot] = closed[left], x[site] = opens;
      if (opens) open(team, site);
      team.sync();
    }

    // If time ran out, sites that are spread evenly over the list make up the number.
    GG_FN void store(Team& team, Value* out) {
      const int missing = int(greater<i64>(formulation.p, 1) - opened);
      team.each(missing, [&](int k) { x[closed[k * left / missing]] = 1; });
      team.sync();
      team.each(formulation.size(), [&](int f) { out[f] = x[f]; });
    }
  };

  struct State;  // It is defined in state.h.
};

using Location32 = Location<TableCosts<i32>>;
using Location64 = Location<TableCosts<i64>>;
using LocationPoints = Location<PointCosts>;

}  // namespace gg
