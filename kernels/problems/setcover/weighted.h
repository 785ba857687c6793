// Row weighting local search for set cover, after Gao, Yao, Weise and Li (2015). The array code,
// gpugrasp/problems/setcover/weighted.py, explains its rules.
//
// A flip visits only the rows of its column. The uncovered rows are kept in a list. A column's rank
// is its score per cost, and then the time of its last flip. Each block of columns, and each group
// of blocks, has a lower bound on the ranks of its chosen columns. No choice depends on the order
// of the list, or on how tight the bounds are.
#pragma once

#include "problems/setcover/formulation.h"

namespace gg {

template <class T>
struct SetCover<T>::Weighted {
  static constexpr i64 kLast = 0x7f800000;  // These bits of infinity rank after any ratio.

  struct Row {
    i32 count, sole;  // These are the number of its chosen columns, and their XOR.
    i32 weight, listed;
  };

  Copy<SetCover> formulation;
  Copy<Formula> f;
  Row* const rows;
  i32* const score;  // This is the weight that a column alone covers, or would newly cover.
  i32* const last_flip;
  i32* const is_tabu;  // A removed column is tabu until one of its rows is covered or uncovered.
  i8* const x;
  // [2, 1 + m]: Each half has a length, and then rows that were uncovered. The halves take turns.
  i32* const lists;
  i64* const bounds;  // The blocks' bounds come first, and then those of the groups.
  i64 objective = 0, violated = 0, half = 0;
  i64 newest = -1;  // This column was added last, and may not be removed.

  GG_FN Weighted(const SetCover& m, Arena& arena)
      : formulation(m),
        f(m.f),
        rows(arena.take<Row>(f.m)),
        score(arena.take<i32>(f.n)),
        last_flip(arena.take<i32>(f.n)),
        is_tabu(arena.take<i32>(f.n)),
        x(arena.take<i8>(f.n)),
        lists(arena.take<i32>(2 * (1 + f.m))),
        bounds(arena.take<i64>(blocks() + groups())) {}

  template <class F>
  GG_FN void scalars(F visit) {
    visit(objective), visit(violated), visit(half), visit(newest);
  }

  GG_FN int blocks() const { return int((f.n - 1) >> formulation.block_bits) + 1; }
  GG_FN int groups() const { return ((blocks() - 1) >> formulation.block_bits) + 1; }
  GG_FN i32* list(i64 which) const { return lists + which * (1 + f.m); }
  GG_FN i8 value(int j) const { return x[j]; }
  GG_FN i64 cost() const { return f.penalty(objective, violated); }

  // Floats that are not negative sort as their bits do.
  GG_FN i32 ratio(int j) const {
    return same_bits<i32>(float(score[j]) * same_bits<float>(formulation.inverse_costs[j]));
  }

  GG_FN void lower_bounds(int j, i64 rank) const {
    Team::lower(bounds + (j >> formulation.block_bits), rank << 32 | last_flip[j]);
    Team::lower(bounds + blocks() + (j >> 2 * formulation.block_bits), rank << 32 | last_flip[j]);
  }

  GG_FN void lower_bounds(int j) const { lower_bounds(j, ratio(j)); }

  // Adds to the score of each column of a row. It must be called within each_row.
  GG_FN void add_to_scores(Team& team, int r, int change, bool lifts_tabu = false) const {
    const auto columns = f.literals.entries + f.literals.starts[r];
    team.each_in_row(f.literals.length(r), [&](int k) {
      Team::atomic_add(score + (columns[k] >> 1), change);
      if (lifts_tabu) Team::atomic_min(is_tabu + (columns[k] >> 1), 0);
    });
  }

  GG_FN void list_uncovered(int r, i64 which) const {
    rows[r].listed = 1;
    list(which)[1 + Team::atomic_add(list(which), 1)] = r;
  }

  GG_FN void load(Team& team, const Value* in) {
    team.each(int(f.n), [&](int j) { x[j] = in[j], score[j] = is_tabu[j] = 0, last_flip[j] = j; });
    team.each(blocks() + groups(), [&](int b) { bounds[b] = 0; });
    team.each(2, [&](int which) { *list(which) = 0; });
    team.sync();
    violated = team.sum<int>(int(f.m), [&](int r) {
      Row row{0, 0, i32(lesser(f.weights[r], formulation.max_weight)), 0};
      for (int k = 0, length = f.literals.length(r); k < length; ++k) {
        const int j = f.literals.at(r, k) >> 1;
        row.count += x[j], row.sole ^= j & -x[j];
      }
      rows[r] = row;
      if (row.count == 1) Team::atomic_add(score + row.sole, row.weight);
      if (row.count == 0) list_uncovered(r, 0);
      return int(row.count == 0);
    });
    team.each_row(int(violated),
                  [&](int k) { add_to_scores(team, list(0)[1 + k], rows[list(0)[1 + k]].weight); });
    objective = team.sum<i64>(int(f.n), [&](int j) { return f.linear[j] * x[j]; });
  }

  // The score of j itself is the same after the flip as before it.
  template <bool kAdds>
  GG_FN void flip(Team& team, int j, int now) {
    const int degree = f.occurrences.length(j), own = score[j];
    const auto occurrences = f.occurrences.entries + f.occurrences.starts[j];
    objective += kAdds ? f.linear[j] : -f.linear[j];
    team.sync();
    violated += team.sum<int>(degree, [&](int k) {
      const int r = occurrences[k] >> 1;
      Row& row = rows[r];
      const int others = row.count - !kAdds, other = kAdds ? row.sole : row.sole ^ j;
      row.count = others + kAdds, row.sole ^= j;
      if (others == 1) {
        Team::atomic_add(score + other, kAdds ? -row.weight : row.weight);
        if (kAdds && Team::kMost == 1) lower_bounds(other);
      }
      if (others) return 0;
      if (!kAdds && !row.listed) list_uncovered(r, half);
      if (Team::kMost == 1) add_to_scores(team, r, kAdds ? -row.weight : row.weight, true);
      return kAdds ? -1 : 1;
    });
    if (Team::kMost > 1) {  // Threads must wait for complete scores, and they share long rows.
      team.each(kAdds ? degree : 0, [&](int k) {
        if (const Row& row = rows[occurrences[k] >> 1]; row.count == 2) lower_bounds(row.sole ^ j);
      });
      team.each_row(degree, [&](int k) {
        const int r = occurrences[k] >> 1;
        if (rows[r].count == kAdds)
          add_to_scores(team, r, kAdds ? -rows[r].weight : rows[r].weight, true);
      });
      team.sync();
    }
    if (team.leader()) {
      x[j] = kAdds, score[j] = own, last_flip[j] = now, is_tabu[j] = !kAdds;
      if (kAdds && newest >= 0 && x[newest]) lower_bounds(int(newest));
      if (kAdds) lower_bounds(j, kLast);
    }
    if (kAdds) newest = j;
    team.sync();
  }

  // Returns the chosen column of least rank, or -1. It tightens the bounds that it finds loose.
  GG_FN int best_to_remove(Team& team) const {
    const int bits = int(formulation.block_bits), last = int(newest);
    auto least_of = [&](const i64* from, int count, i64& least) {
      return team.argmin_once<i64>(count, 0, least, [&](int k) { return from[k]; });
    };
    for (;;) {
      i64 outer, inner, exact;
      const int group = least_of(bounds + blocks(), groups(), outer);
      if (outer == blocked<i64>) return -1;
      const int begin = group << bits;
      const int block =
          begin + least_of(bounds + begin, lesser(1 << bits, blocks() - begin), inner);
      const int first = block << bits;
      const int at = team.argmin_once<i64>(
          inner > outer ? 0 : lesser(1 << bits, int(f.n) - first), 0, exact, [&](int k) {
            const i64 rank = first + k == last ? kLast : ratio(first + k);
            return only_if(x[first + k] != 0, rank << 32 | last_flip[first + k]);
          });
      if (inner <= outer && exact <= outer) return first + at;
      if (team.leader()) {
        if (inner <= outer) bounds[block] = exact;
        if (inner > outer) bounds[blocks() + group] = inner;
      }
      team.sync();
    }
  }

  // Adds to the weight of each uncovered row, and draws one of them.
  GG_FN int increase_weights(Team& team, u32 salt) {
    const i32* const old = list(half);
    half ^= 1;
    const i64 drawn = team.min<i64>(*old, [&](int k) {
      const int r = old[1 + k];
      rows[r].listed = 0;
      if (rows[r].count) return blocked<i64>;
      list_uncovered(r, half);
      return i64(mix(salt + r) >> 1) << 32 | r;
    });
    const i32* const open = list(half) + 1;
    team.each_row(int(violated), [&](int k) {
      if (rows[open[k]].weight < formulation.max_weight) add_to_scores(team, open[k], 1);
    });
    team.sync();
    team.each(int(violated), [&](int k) {
      rows[open[k]].weight += rows[open[k]].weight < formulation.max_weight;
    });
    if (team.leader()) *list(half ^ 1) = 0;
    return i32(drawn);
  }

  GG_FN void step(Team& team, i64 key, i64 t, i64, i64 best) {
    const int now = int(f.n + t);
    if (!violated || (objective > 0 && objective + formulation.least_cost >= best)) {
      if (const int j = best_to_remove(team); j >= 0) flip<false>(team, j, now);
      return;
    }
    const int r = increase_weights(team, u32(draw(key, t, 0)));
    const auto columns = f.literals.entries + f.literals.starts[r];
    i64 least;
    const int at = team.argmin_once<i64>(f.literals.length(r), 0, least, [&](int k) {
      const int j = columns[k] >> 1;
      return (kLast - (is_tabu[j] ? 0 : ratio(j))) << 32 | last_flip[j];
    });
    flip<true>(team, columns[at] >> 1, now);
  }
};

}  // namespace gg
