// The sweeps of sweeps.h for sparse formulations over bits, with one vector lane for each
// trajectory. Both give the same results. The twin is `_sweep_lanes` in
// gpugrasp/strategies/sweeps.py.
//
// A team holds a tile of masks as [variable][lane], in which -1 stands for a bit that is set. A
// thread updates one pack of lanes of one variable. The team covers one colour class at a time, in
// which no two variables interact. Where classes are large, the tile is spread over many blocks,
// and each class is a launch of its own.
#pragma once

#include "backends/lanes.h"
#include "strategies/search/sweeps.h"

namespace gg {

// Sum is the type in which a variable of at most `narrow_degree` neighbours is summed.
template <class Formulation, class Sum>
struct LaneSweeps {
  Batch<Formulation> batch;
  Schedule<Sum> schedule;
  // These are the formulation's linear costs, unless the sweep is a construction.
  ReadOnly<typename Formulation::Delta> linear;
  ReadOnly<i32> classes;  // [colours + 1]: Each class starts at this variable.
  i64 colours;
  i64 narrow_degree;
  GG_FIELDS(batch, schedule, linear, classes, colours, narrow_degree)

  static constexpr bool kSpreads = true;
  static constexpr int kCachedVariables = 1 << 15;  // A larger tile outgrows a core's cache.
  static constexpr int kPrefetchDistance = 8;

  struct Run {
    using Delta = typename Formulation::Delta;
    Copy<LaneSweeps> k;
    const Rows rows;
    Pack* const masks;
    i64* const totals;
    // This is minus the last sweep of the descent in which a spread tile moved.
    i32* const last_moved;

    GG_FN Run(const LaneSweeps& kernel, Rows r, Arena& arena)
        : k(kernel),
          rows(r),
          masks(arena.take<Pack>(i64(k.batch.formulation.size()) * packs())),
          totals(arena.take<i64>(r.width)),
          last_moved(arena.take<i32>(1)) {}

    // A variable has a power of two of packs, which is a constant where one pack is a whole group.
    GG_FN int packs() const { return kPack == kGroup ? 1 : rows.width / kPack; }

    template <class F>
    GG_FN void scalars(F) {}

    // Calls f(mask, value) for each lane of each variable. Blocks of variables keep both sides
    // of the transposition in cache. Spare lanes stand for the last row.
    template <class Threads, class F>
    GG_FN void transpose(Threads& team, int lanes, F f) const {
      constexpr int kBlock = Team::kMost == 1 ? 512 : 1 << 30;
      const int n = k.batch.formulation.size();
      for (int begin = 0; begin < n; begin += kBlock) {
        for (int l = 0; l < lanes; ++l) {
          i8* x = k.batch.x + (rows.first + lesser(l, rows.count - 1)) * k.batch.pitch + begin;
          Pack* column = masks + i64(begin) * packs() + l / kPack;
          team.each(lesser(kBlock, n - begin),
                    [&](int i) { f(column[i * packs()].lane[l % kPack], x[i]); });
        }
      }
    }

    template <class Threads>
    GG_FN void start(Threads& team) {
      transpose(team, rows.width, [](i8& mask, i8& value) { mask = -value; });
      team.each(rows.width, [&](int l) { totals[l] = 0; });
    }

    GG_FN bool prefetches() const {
      return kPack == kGroup && k.batch.formulation.size() > kCachedVariables;
    }

    GG_FN void prefetch(int i) const {
      k.batch.formulation.prefetch_neighbours(
          lesser(i + kPrefetchDistance, k.batch.formulation.size() - 1), masks);
    }

    // With kWatch, it returns whether this thread moved anything. It has no barrier.
    template <bool kWatch, bool kPrefetch, class Threads, class Sweep>
    GG_FN bool update_class(Threads& team, const Sweep& sweep, int c) const {
      const Formulation& formulation = k.batch.formulation;
      const int begin = k.classes[c];
      i8 moved = 0;
      team.each_in_tile(k.classes[c + 1] - begin, packs(), [&](int offset, int pack) {
        const int i = begin + offset;
        if (kPrefetch) prefetch(i);
        const Sum* thresholds = sweep.at(i) + pack * kPack;
        Pack& own = masks[i64(i) * packs() + pack];
        const Pack before = own;
        if (sizeof(Sum) == sizeof(Delta) || formulation.degree(i) <= k.narrow_degree) {
          field<Sum>(i, pack).flip_within(own, thresholds);
        } else {
          field<Delta>(i, pack).flip_within(own, thresholds);
        }
        if (kWatch)
          for (int l = 0; l < kPack; ++l) moved |= own.lane[l] ^ before.lane[l];
      });
      return moved;
    }

    template <class T>
    GG_FN Lanes<T> field(int i, int pack) const {
      return k.batch.formulation.template lane_field<T>(i, k.linear[i], masks + pack, packs());
    }

    template <bool kWatch, bool kPrefetch>
    GG_FN bool sweep(Team& team, i64 index) const {
      const auto thresholds = k.schedule.sweep(index, k.batch.keys, rows.first);
      bool moved = false;
      for (int c = 0; c < k.colours; ++c) {
        moved |= update_class<kWatch, kPrefetch>(team, thresholds, c);
        team.sync();
      }
      return !kWatch || team.any(moved);
    }

    GG_FN bool step(Team& team, i64 t) {
      t += k.schedule.begin;
      if (t == k.schedule.end) return false;
      const bool ending = t >= k.schedule.sweeps;
      if (prefetches()) return ending ? sweep<true, true>(team, t) : sweep<false, true>(team, t);
      return ending ? sweep<true, false>(team, t) : sweep<false, false>(team, t);
    }

    // Adds twice each lane's cost to its total.
    template <class Threads>
    GG_FN void sum(Threads& team) const {
      i64 twice[kPack] = {};
      int mine = 0;
      team.each_in_tile(k.batch.formulation.size(), packs(), [&](int i, int pack) {
        if (prefetches()) prefetch(i);
        const auto fields = field<Delta>(i, pack);
        GG_READ_PACK(own, masks[i64(i) * packs() + pack]);
        const i64 linear = k.linear[i];
        for (int l = 0; l < kPack; ++l) twice[l] += (fields[l] + linear) & own.lane[l];
        mine = pack;
      });
      for (int l = 0; l < kPack; ++l)
        if (twice[l]) Team::atomic_add(totals + mine * kPack + l, twice[l]);
    }

    template <class Threads>
    GG_FN void write(Threads& team) const {
      team.each(rows.count, [&](int l) { k.batch.cost[rows.first + l] = totals[l] / 2; });
      transpose(team, rows.count, [](i8& mask, i8& value) { value = -mask; });
    }

    GG_FN void finish(Team& team) {
      sum(team);
      team.sync();
      write(team);
    }

    template <class Threads>
    GG_FN bool phase(const Threads& grid, i64 t, int p) {
      if (p == kStarting) start(grid), grid.each(1, [&](int) { *last_moved = 1; });
      if (p == kSumming) sum(grid);
      if (p == kWriting) write(grid);
      if (p >= k.colours) return true;
      t += k.schedule.begin;
      // This counts the whole sweeps that the descent has done.
      const int descended = int(greater<i64>(t - k.schedule.sweeps, -1));
      if (t >= k.schedule.end || -Team::atomic_load(last_moved) < descended - 1) return false;
      const auto thresholds = k.schedule.sweep(t, k.batch.keys, rows.first);
      const bool moved = update_class<true, false>(grid, thresholds, p);
      if (moved && -Team::atomic_load(last_moved) < descended)
        Team::atomic_min(last_moved, -descended);
      return true;
    }
  };
};

template <class Formulation>
using WideLanes = LaneSweeps<Formulation, typename Formulation::Delta>;

template <class Formulation>
using ByteLanes = LaneSweeps<Formulation, i8>;

}  // namespace gg
