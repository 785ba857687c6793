// Set cover: rows are hard clauses, and columns are variables.
// The array code is gpugrasp/problems/setcover/model.py.
#pragma once

#include "problems/clauses.h"

namespace gg {

template <class T>
struct SetCover {
  using Value = i8;
  using Delta = T;
  using Greedy = T;
  using State = ClauseState;

  Formula f;
  ReadOnly<i64> price;    // [n]: the cost, scaled for construction
  ReadOnly<i64> inverse;  // [n]: in proportion to 1 / cost
  GG_FIELDS(f, price, inverse)

  GG_FN int size() const { return int(f.n); }
  GG_FN int moves() const { return size(); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return size(); }
  GG_FN int stride() const { return 1; }

  // The candidates are the columns of the first uncovered row, by cost per newly covered row.
  struct Partial {
    Copy<SetCover> model;
    i8* const covered;
    Value* const x;
    i64 row = 0;

    GG_FN Partial(const SetCover& m, Arena& arena)
        : model(m), covered(arena.take<i8>(m.f.m)), x(arena.take<Value>(m.f.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(row);
    }

    GG_FN void begin(Team& team) {
      team.each(int(model.f.m), [&](int r) { covered[r] = 0; });
      team.each(model.size(), [&](int j) { x[j] = 0; });
      team.sync();
    }

    GG_FN int count() const { return row < model.f.m ? model.f.literals.length(int(row)) : 0; }
    GG_FN int element(int slot) const { return model.f.literals.at(int(row), slot) >> 1; }

    GG_FN Greedy greedy(int slot) const {
      const int j = element(slot);
      int fresh = 0;
      for (int k = 0, length = model.f.occurrences.length(j); k < length; ++k)
        fresh += !covered[model.f.occurrences.at(j, k) >> 1];
      return model.price[j] / fresh;
    }

    GG_FN void add(Team& team, int slot) {
      const int j = element(slot);
      team.sync();
      if (team.leader()) x[j] = 1;
      team.each(model.f.occurrences.length(j),
                [&](int k) { covered[model.f.occurrences.at(j, k) >> 1] = 1; });
      team.sync();
      row = team.next(int(row), int(model.f.m), [&](int r) { return !covered[r]; });
    }

    // If time ran out, each uncovered row takes its first column.
    GG_FN void store(Team& team, Value* out) {
      while (count()) add(team, 0);
      team.each(model.size(), [&](int j) { out[j] = x[j]; });
    }
  };

  // Row weighting, after Gao, Yao, Weise and Li. Columns leave until the cost is below the best;
  // then the uncovered rows gain weight, and one of them gets a column. Choices go by weight per
  // cost, and ties to the column that has stood still the longest.
  struct Weighted : Tally<true> {
    static constexpr int kWindow = 128;  // chosen columns that compete to leave
    static constexpr int kAgeBits = 28;
    static constexpr i64 kRatio = i64(1) << 32;  // ratios are cut off here, to leave room for ages
    Copy<SetCover> model;
    i32 *const stamp, *const chosen;
    i64 size = 0;

    GG_FN Weighted(const SetCover& m, Arena& arena)
        : Tally(m.f, arena),
          model(m),
          stamp(arena.take<i32>(m.f.n)),
          chosen(arena.take<i32>(m.f.n + 1)) {}

    template <class F>
    GG_FN void scalars(F visit) {
      visit(objective), visit(broken), visit(size);
    }

    GG_FN i64 cost() const { return f.penalty(objective, broken); }

    GG_FN void load(Team& team, const Value* in) {
      team.each(model.size(), [&](int j) { stamp[j] = j; });
      Tally::load(team, in);
      size = team.sum<int>(model.size(), [&](int j) { return int(x[j]); });
      if (!team.leader()) return;
      for (int j = 0, at = 0; at < size; ++j) chosen[at] = j, at += x[j];
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64, i64 best) {
      const int now = int(f.n + t),
                recent = int(greater<i64>(f.n, now - 1 - portion(3, draw(key, t, 1))));
      i64 cutoff = blocked<i64>;  // most columns lose on their ratio alone to one that came before
      auto rank = [&](int j) {
        if (hard[j] * model.inverse[j] > cutoff) return blocked<i64>;
        const i64 ratio = greater(lesser(hard[j] * model.inverse[j], +kRatio), -kRatio) +
                          (stamp[j] >= recent ? 4 * kRatio : 0);
        if (ratio < kRatio) cutoff = ratio;
        return ratio * (i64(1) << kAgeBits) + stamp[j];
      };
      i64 least;
      int j;
      if (!broken || objective >= best) {
        if (!size) return;
        const int count = int(size), first = int(portion(count, draw(key, t, 0)));
        auto place = [&](int k) { return first + k < count ? first + k : first + k - count; };
        const int at = place(team.argmin_once<i64>(lesser(count, +kWindow), 0, least,
                                                   [&](int k) { return rank(chosen[place(k)]); }));
        j = chosen[at], --size;
        team.sync();
        if (team.leader()) chosen[at] = chosen[size];
      } else {
        press(team, 1);
        const int row = draw_broken(team, draw(key, t, 0));
        auto column = [&](int k) { return f.literals.at(row, k) >> 1; };
        j = column(team.argmin_once<i64>(f.literals.length(row), 0, least,
                                         [&](int k) { return rank(column(k)); }));
        if (team.leader()) chosen[size] = j;
        ++size;
      }
      if (team.leader()) stamp[j] = now;
      flip(team, j);
    }
  };
};

using SetCover64 = SetCover<i64>;

}  // namespace gg
