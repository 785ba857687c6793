// Path-relinking (Glover, 1996), which is Algorithm 5 of the chapter. Its twin is
// gpugrasp/strategies/relinking/path.py.
//
// A walk applies the best of the moves that lead toward the guide. In mixed relinking (Ribeiro and
// Rosseti, 2002), the two ends change roles after each move. After every step, the output holds the
// best point that counts, or the start if none does.
#pragma once

#include "strategies/search/base.h"

namespace gg {

template <class Formulation>
struct Path {
  Batch<Formulation> batch;
  const typename Formulation::Value* guides;  // [batch, pitch]
  i64 mixed;                                  // If so, the two ends take turns.
  i64 alpha;                                  // This restricts the moves, and 0 is greedy.
  // Points count once the ends are within one fraction of their first distance, and the walk stops
  // within another.
  i64 count_within, stop_within;
  GG_FIELDS(batch, guides, mixed, alpha, count_within, stop_within)

  // The two ends change places by their memory and scalars, so that the step is compiled once.
  struct Run {
    using End = LazyWalk<Formulation>;
    using Delta = typename Formulation::Delta;
    static constexpr bool kCostly = End::State::kScan == Scan::kCostly;
    static constexpr bool kLoadsInParts = End::kLoadsInParts;
    static constexpr int kMostScalars = 4;  // A state has at most this many scalars.
    Copy<Path> k;
    const Rows rows;
    char *const first, *const second;
    i32* const leading;   // Where deltas are costly, this lists the moves toward the other end.
    Delta* const values;  // This holds the deltas among which a move is chosen.
    i64 moving[kMostScalars] = {}, waiting[kMostScalars] = {};
    i64 best = 0, length = 0, distance = 0;

    GG_FN Run(const Path& kernel, Rows r, Arena& arena)
        : k(kernel),
          rows(r),
          first(arena.take<char>(end_bytes())),
          second(arena.take<char>(end_bytes())),
          leading(arena.take<i32>(kCostly ? k.batch.formulation.moves() + 1 : 0)),
          values(arena.take<Delta>(k.alpha || kCostly ? k.batch.formulation.moves() : 0)) {}

    GG_FN i64 end_bytes() const {
      Arena measure = Arena::measuring();
      End end(k.batch, rows, measure);
      return measure.used;
    }

    GG_FN End end_in(char* memory) const {
      Arena arena{memory};
      return End(k.batch, rows, arena);
    }

    template <class F>
    GG_FN void scalars(F f) {
      GG_UNROLL
      for (int i = 0; i < kMostScalars; ++i) f(moving[i]), f(waiting[i]);
      f(best), f(length), f(distance);
    }

    // Saves an end's scalars, so that the other moves next if they alternate. Then it publishes the
    // end's solution if that is the best point so far.
    GG_FN void consider(Team& team, End& end, bool alternate) {
      int i = 0;
      end.scalars([&](i64& value) {
        moving[i] = alternate ? waiting[i] : value;
        waiting[i] = alternate ? value : waiting[i];
        ++i;
      });
      if (distance > portion(length, k.count_within) || end.state.cost >= best) return;
      best = end.state.cost;
      end.publish(team, end.state);
    }

    GG_FN void load_part(Team& team, Part part) {
      if constexpr (kLoadsInParts) {
        GG_ROLLED
        for (int side = 0; side < 2; ++side) {
          const auto* const x = (side ? k.guides : k.batch.x) + rows.first * k.batch.pitch;
          end_in(side ? second : first).state.load_part(team, x, part);
          team.sync();
        }
      }
    }

    GG_FN void start(Team& team) {
      const auto *x = k.batch.x + rows.first * k.batch.pitch,
                 *guide = k.guides + rows.first * k.batch.pitch;
      distance = length =
          team.sum<int>(k.batch.formulation.size(), [&](int i) { return int(x[i] != guide[i]); });
      best = blocked<i64>;
      GG_ROLLED
      for (int side = 0; side < 2; ++side) {
        End end = end_in(side ? second : first);
        end.state.load(team, side ? guide : x);
        if (!side && team.leader()) k.batch.cost[rows.first] = end.state.cost;
        team.sync();
        consider(team, end, true);
      }
    }

    GG_FN bool step(Team& team, i64 t) {
      if (distance <= greater<i64>(k.batch.formulation.stride(), portion(length, k.stop_within)))
        return false;
      const bool back = k.mixed && t % 2;
      End end = end_in(back ? second : first);
      const End goal = end_in(back ? first : second);
      auto& here = end.state;
      const auto& there = goal.state;
      int i = 0;
      end.scalars([&](i64& value) { value = moving[i++]; });

      auto value = [&](Move m) {
        if (End::State::kScan != Scan::kFlat && !here.toward(m, there)) return blocked<Delta>;
        return only_if(here.toward(m, there), here.delta(m));
      };
      here.aim(team, there);
      Move move;
      if (k.alpha) {
        scorers<typename End::State>(team).fill(end.moves(), values,
                                                [&](int m) { return value(end.move_at(m)); });
        team.sync();
        auto listed = [&](int m) { return values[m]; };
        if (team.min<Delta>(end.moves(), listed) == blocked<Delta>) return false;
        move = end.move_at(
            choose_restricted<Delta>(team, end.moves(), k.alpha, end.random(t, 1), listed));
      } else if constexpr (kCostly) {
        // Few moves lead there, and listing them first keeps a warp's threads all busy.
        const int n = end.moves(), start = int(portion(n, end.random(t)));
        const int count =
            team.compact_rare(n, leading, [&](int m) { return int(here.toward(m, there)); });
        scorers<typename End::State>(team).fill(count, values,
                                                [&](int j) { return here.delta(leading[j]); });
        team.sync();
        const Delta least = team.min<Delta>(count, [&](int j) { return values[j]; });
        if (least == blocked<Delta>) return false;
        const int ahead = team.min<int>(count, [&](int j) {
          return values[j] == least ? leading[j] - start + (leading[j] < start) * n : n;
        });
        move = end.move_at((start + ahead) % n);
      } else {
        Delta least;
        move = end.best_move(team, t, here, least, value);
        if (least == blocked<Delta>) return false;
      }
      here.apply(team, move);
      distance =
          team.sum<int>(end.size(), [&](int j) { return int(here.value(j) != there.value(j)); });
      consider(team, end, k.mixed);
      return true;
    }

    GG_FN void finish(Team&) {}
  };
};

}  // namespace gg
