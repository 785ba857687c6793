// The sweeps of sweeps.h with one lane per trajectory, for sparse formulations over bits.
//
// A team holds a tile of masks, [variable][lane]. A thread updates one pack of lanes of one
// variable, and the team covers a colour class at a time: no two of its variables interact.
// Where classes are large, many blocks share a tile, and each class is a launch of its own.
#pragma once

#include "backends/lanes.h"
#include "strategies/search/sweeps.h"

namespace gg {

// Sum is the type in which a variable of at most `narrow_degree` neighbours is summed.
template <class Formulation, class Sum>
struct LaneSweeps {
  Batch<Formulation> batch;
  Schedule<Sum> schedule;
  ReadOnly<typename Formulation::Delta>
      linear;             // the formulation's, unless the sweep is a construction
  ReadOnly<i32> classes;  // [colours + 1]: where each class starts
  i64 colours;
  i64 narrow_degree;
  GG_FIELDS(batch, schedule, linear, classes, colours, narrow_degree)

  static constexpr bool kSpreads = true;

  struct Run {
    using Delta = typename Formulation::Delta;
    Copy<LaneSweeps> k;
    const Rows rows;
    Pack* const masks;
    i64* const totals;
    i32* const last_moved;  // minus the last sweep of the descent in which a spread tile moved

    GG_FN Run(const LaneSweeps& kernel, Rows r, Arena& arena)
        : k(kernel),
          rows(r),
          masks(arena.take<Pack>(i64(k.batch.formulation.size()) * packs())),
          totals(arena.take<i64>(r.width)),
          last_moved(arena.take<i32>(1)) {}

    // Packs per variable: a power of two, and a constant where one pack is a whole group.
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

    // Whether the tile outgrows a core's cache, so that neighbours are worth fetching early.
    GG_FN bool far() const { return kPack == kGroup && k.batch.formulation.size() > 1 << 15; }

    GG_FN void look_ahead(int i) const {
      k.batch.formulation.prefetch_neighbours(lesser(i + 8, k.batch.formulation.size() - 1), masks);
    }

    // With kWatch, returns whether this thread moved anything. No barrier.
    template <bool kWatch, bool kFar, class Threads, class Sweep>
    GG_FN bool update_class(Threads& team, const Sweep& sweep, int c) const {
      const Formulation& formulation = k.batch.formulation;
      const int begin = k.classes[c];
      i8 moved = 0;
      team.each_in_tile(k.classes[c + 1] - begin, packs(), [&](int offset, int pack) {
        const int i = begin + offset;
        if (kFar) look_ahead(i);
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

    template <bool kWatch, bool kFar>
    GG_FN bool sweep(Team& team, i64 index) const {
      const auto thresholds = k.schedule.sweep(index, k.batch.keys, rows.first);
      bool moved = false;
      for (int c = 0; c < k.colours; ++c) {
        moved |= update_class<kWatch, kFar>(team, thresholds, c);
        team.sync();
      }
      return !kWatch || team.any(moved);
    }

    GG_FN bool step(Team& team, i64 t) {
      t += k.schedule.begin;
      if (t == k.schedule.end) return false;
      const bool ending = t >= k.schedule.sweeps;
      if (far()) return ending ? sweep<true, true>(team, t) : sweep<false, true>(team, t);
      return ending ? sweep<true, false>(team, t) : sweep<false, false>(team, t);
    }

    // Adds twice each lane's cost to its total.
    template <class Threads>
    GG_FN void sum(Threads& team) const {
      i64 twice[kPack] = {};
      int mine = 0;
      team.each_in_tile(k.batch.formulation.size(), packs(), [&](int i, int pack) {
        if (far()) look_ahead(i);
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
      const int descended = int(greater<i64>(t - k.schedule.sweeps, -1));  // whole sweeps so far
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
