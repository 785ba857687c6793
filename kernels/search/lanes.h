// The sweeps of sweeps.h with one lane per trajectory, for sparse models over bits.
//
// A team holds a tile of masks, [variable][lane]. A thread updates one pack of lanes of one
// variable, and the team covers a colour class at a time: no two of its variables interact.
#pragma once

#include "backends/lanes.h"
#include "search/sweeps.h"

namespace gg {

// Sum is the type in which a variable of at most `narrow_degree` neighbours is summed.
template <class Model, class Sum>
struct LaneSweeps {
  Batch<Model> batch;
  Schedule<Sum> schedule;
  const i32* classes;  // [colours + 1]: where each class starts
  i64 colours;
  i64 narrow_degree;
  GG_FIELDS(batch, schedule, classes, colours, narrow_degree)

  struct Run {
    using Delta = typename Model::Delta;
    Copy<LaneSweeps> k;
    const Rows rows;
    Pack* const masks;
    i64* const totals;

    GG_FN Run(const LaneSweeps& kernel, Rows r, Arena& arena)
        : k(kernel),
          rows(r),
          masks(arena.take<Pack>(i64(k.batch.model.size()) * packs())),
          totals(arena.take<i64>(r.width)) {}

    // Packs per variable: a power of two, and a constant where one pack is a whole group.
    GG_FN int packs() const { return kPack == kGroup ? 1 : rows.width / kPack; }

    template <class F>
    GG_FN void scalars(F) {}

    // Calls f(mask, value) for each lane of each variable. Blocks of variables keep both sides
    // of the transposition in cache. Spare lanes stand for the last row.
    template <class F>
    GG_FN void transpose(Team& team, int lanes, F f) const {
      constexpr int kBlock = 512;
      const int n = k.batch.model.size();
      for (int begin = 0; begin < n; begin += kBlock) {
        for (int l = 0; l < lanes; ++l) {
          i8* x = k.batch.x + (rows.first + lesser(l, rows.count - 1)) * k.batch.pitch + begin;
          Pack* column = masks + i64(begin) * packs() + l / kPack;
          team.each(lesser(kBlock, n - begin),
                    [&](int i) { f(column[i * packs()].lane[l % kPack], x[i]); });
        }
      }
    }

    GG_FN void start(Team& team) {
      transpose(team, rows.width, [](i8& mask, i8& value) { mask = -value; });
      team.each(rows.width, [&](int l) { totals[l] = 0; });
    }

    // Whether the tile outgrows a core's cache, so that neighbours are worth fetching early.
    GG_FN bool far() const { return kPack == kGroup && k.batch.model.size() > 1 << 15; }

    GG_FN void look_ahead(int i) const {
      k.batch.model.prefetch_neighbours(lesser(i + 8, k.batch.model.size() - 1), masks);
    }

    // With kWatch, returns whether anything moved.
    template <bool kWatch, bool kFar>
    GG_FN bool sweep(Team& team, i64 index) const {
      const Model& model = k.batch.model;
      const auto schedule = k.schedule.sweep(index, k.batch.keys, rows.first);
      i8 moved = 0;
      for (int c = 0; c < k.colours; ++c) {
        const int begin = k.classes[c];
        team.each_in_tile(k.classes[c + 1] - begin, packs(), [&](int offset, int pack) {
          const int i = begin + offset;
          if (kFar) look_ahead(i);
          const Sum* thresholds = schedule.at(i) + pack * kPack;
          Pack& own = masks[i64(i) * packs() + pack];
          const Pack before = own;
          if (sizeof(Sum) == sizeof(Delta) || model.degree(i) <= k.narrow_degree) {
            model.template lane_field<Sum>(i, masks + pack, packs()).flip_within(own, thresholds);
          } else {
            model.template lane_field<Delta>(i, masks + pack, packs()).flip_within(own, thresholds);
          }
          if (kWatch)
            for (int l = 0; l < kPack; ++l) moved |= own.lane[l] ^ before.lane[l];
        });
        team.sync();
      }
      return !kWatch || team.any(moved);
    }

    GG_FN bool step(Team& team, i64 t) {
      const bool ending = t >= k.schedule.sweeps;
      if (far()) return ending ? sweep<true, true>(team, t) : sweep<false, true>(team, t);
      return ending ? sweep<true, false>(team, t) : sweep<false, false>(team, t);
    }

    GG_FN void finish(Team& team) {
      const Model& model = k.batch.model;
      i64 twice[kPack] = {};
      int mine = 0;
      team.each_in_tile(model.size(), packs(), [&](int i, int pack) {
        if (far()) look_ahead(i);
        const auto field = model.template lane_field<Delta>(i, masks + pack, packs());
        GG_READ_PACK(own, masks[i64(i) * packs() + pack]);
        const i64 linear = model.linear[i];
        for (int l = 0; l < kPack; ++l) twice[l] += (field[l] + linear) & own.lane[l];
        mine = pack;
      });
      for (int l = 0; l < kPack; ++l) Team::atomic_add(totals + mine * kPack + l, twice[l]);
      team.sync();
      team.each(rows.count, [&](int l) { k.batch.cost[rows.first + l] = totals[l] / 2; });
      transpose(team, rows.count, [](i8& mask, i8& value) { value = -mask; });
    }
  };
};

template <class Model>
using WideLanes = LaneSweeps<Model, typename Model::Delta>;

template <class Model>
using ByteLanes = LaneSweeps<Model, i8>;

}  // namespace gg
