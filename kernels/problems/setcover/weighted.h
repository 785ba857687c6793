// Row weighting. The array code, which explains it, is gpugrasp/problems/setcover/weighted.py.
//
// A flip costs its own rows. The uncovered rows are kept in a list, and each block of columns has a
// lower bound on the ranks of its chosen ones. No choice depends on the order of that list, or on
// how tight those bounds are.
#pragma once

#include "problems/setcover/formulation.h"

namespace gg {

template <class T>
struct SetCover<T>::Weighted {
  static constexpr i64 kLast = 0x7f800000;  // the bits of infinity, which rank after any ratio

  struct Row {
    i32 count, sole;  // of its chosen columns, and their XOR
    i32 weight, listed;
  };

  Copy<SetCover> formulation;
  Copy<Formula> f;
  Row* const rows;
  i32* const score;   // the weight that a column alone covers, or that it would newly cover
  i32* const stamp;   // when it last changed
  i32* const barred;  // it has left, and none of its rows has been covered or uncovered since
  i8* const x;
  i32* const lists;   // [2, 1 + m]: a length, and rows that were uncovered; the halves take turns
  i64* const bounds;  // for each block, and then for each group of as many blocks
  i64 objective = 0, broken = 0, half = 0;
  i64 newest = -1;  // the column that was added last, which may not leave

  GG_FN Weighted(const SetCover& m, Arena& arena)
      : formulation(m),
        f(m.f),
        rows(arena.take<Row>(f.m)),
        score(arena.take<i32>(f.n)),
        stamp(arena.take<i32>(f.n)),
        barred(arena.take<i32>(f.n)),
        x(arena.take<i8>(f.n)),
        lists(arena.take<i32>(2 * (1 + f.m))),
        bounds(arena.take<i64>(blocks() + groups())) {}

  template <class F>
  GG_FN void scalars(F visit) {
    visit(objective), visit(broken), visit(half), visit(newest);
  }

  GG_FN int blocks() const { return int((f.n - 1) >> formulation.block_bits) + 1; }
  GG_FN int groups() const { return ((blocks() - 1) >> formulation.block_bits) + 1; }
  GG_FN i32* list(i64 which) const { return lists + which * (1 + f.m); }
  GG_FN i8 value(int j) const { return x[j]; }
  GG_FN i64 cost() const { return f.penalty(objective, broken); }

  // Floats that are not negative sort as their bits do.
  GG_FN i32 ratio(int j) const {
    return same_bits<i32>(float(score[j]) * same_bits<float>(formulation.inverse[j]));
  }

  GG_FN void offer(int j, i64 rank) const {
    Team::lower(bounds + (j >> formulation.block_bits), rank << 32 | stamp[j]);
    Team::lower(bounds + blocks() + (j >> 2 * formulation.block_bits), rank << 32 | stamp[j]);
  }

  GG_FN void offer(int j) const { offer(j, ratio(j)); }

  // Within each_row.
  GG_FN void spread(Team& team, int r, int change, bool frees = false) const {
    const auto columns = f.literals.entries + f.literals.starts[r];
    team.each_in_row(f.literals.length(r), [&](int k) {
      Team::atomic_add(score + (columns[k] >> 1), change);
      if (frees) Team::atomic_min(barred + (columns[k] >> 1), 0);
    });
  }

  GG_FN void enlist(int r, i64 which) const {
    rows[r].listed = 1;
    list(which)[1 + Team::atomic_add(list(which), 1)] = r;
  }

  GG_FN void load(Team& team, const Value* in) {
    team.each(int(f.n), [&](int j) { x[j] = in[j], score[j] = barred[j] = 0, stamp[j] = j; });
    team.each(blocks() + groups(), [&](int b) { bounds[b] = 0; });
    team.each(2, [&](int which) { *list(which) = 0; });
    team.sync();
    broken = team.sum<int>(int(f.m), [&](int r) {
      Row row{0, 0, i32(lesser(f.weights[r], formulation.heaviest)), 0};
      for (int k = 0, length = f.literals.length(r); k < length; ++k) {
        const int j = f.literals.at(r, k) >> 1;
        row.count += x[j], row.sole ^= j & -x[j];
      }
      rows[r] = row;
      if (row.count == 1) Team::atomic_add(score + row.sole, row.weight);
      if (row.count == 0) enlist(r, 0);
      return int(row.count == 0);
    });
    team.each_row(int(broken),
                  [&](int k) { spread(team, list(0)[1 + k], rows[list(0)[1 + k]].weight); });
    objective = team.sum<i64>(int(f.n), [&](int j) { return f.linear[j] * x[j]; });
  }

  // The score of j itself is the same after the flip as before it.
  template <bool kAdds>
  GG_FN void flip(Team& team, int j, int now) {
    const int degree = f.occurrences.length(j), own = score[j];
    const auto occurrences = f.occurrences.entries + f.occurrences.starts[j];
    objective += kAdds ? f.linear[j] : -f.linear[j];
    team.sync();
    broken += team.sum<int>(degree, [&](int k) {
      const int r = occurrences[k] >> 1;
      Row& row = rows[r];
      const int others = row.count - !kAdds, other = kAdds ? row.sole : row.sole ^ j;
      row.count = others + kAdds, row.sole ^= j;
      if (others == 1) {
        Team::atomic_add(score + other, kAdds ? -row.weight : row.weight);
        if (kAdds && Team::kMost == 1) offer(other);
      }
      if (others) return 0;
      if (!kAdds && !row.listed) enlist(r, half);
      if (Team::kMost == 1) spread(team, r, kAdds ? -row.weight : row.weight, true);
      return kAdds ? -1 : 1;
    });
    if (Team::kMost > 1) {  // threads must wait until the scores are whole, and share long rows
      team.each(kAdds ? degree : 0, [&](int k) {
        if (const Row& row = rows[occurrences[k] >> 1]; row.count == 2) offer(row.sole ^ j);
      });
      team.each_row(degree, [&](int k) {
        const int r = occurrences[k] >> 1;
        if (rows[r].count == kAdds) spread(team, r, kAdds ? -rows[r].weight : rows[r].weight, true);
      });
      team.sync();
    }
    if (team.leader()) {
      x[j] = kAdds, score[j] = own, stamp[j] = now, barred[j] = !kAdds;
      if (kAdds && newest >= 0 && x[newest]) offer(int(newest));
      if (kAdds) offer(j, kLast);
    }
    if (kAdds) newest = j;
    team.sync();
  }

  // The chosen column of least rank, or -1.
  GG_FN int cheapest(Team& team) const {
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
            return only_if(x[first + k] != 0, rank << 32 | stamp[first + k]);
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
  GG_FN int press(Team& team, u32 salt) {
    const i32* const old = list(half);
    half ^= 1;
    const i64 drawn = team.min<i64>(*old, [&](int k) {
      const int r = old[1 + k];
      rows[r].listed = 0;
      if (rows[r].count) return blocked<i64>;
      enlist(r, half);
      return i64(mix(salt + r) >> 1) << 32 | r;
    });
    const i32* const open = list(half) + 1;
    team.each_row(int(broken), [&](int k) {
      if (rows[open[k]].weight < formulation.heaviest) spread(team, open[k], 1);
    });
    team.sync();
    team.each(int(broken),
              [&](int k) { rows[open[k]].weight += rows[open[k]].weight < formulation.heaviest; });
    if (team.leader()) *list(half ^ 1) = 0;
    return i32(drawn);
  }

  GG_FN void step(Team& team, i64 key, i64 t, i64, i64 best) {
    const int now = int(f.n + t);
    if (!broken || (objective > 0 && objective + formulation.least_cost >= best)) {
      if (const int j = cheapest(team); j >= 0) flip<false>(team, j, now);
      return;
    }
    const int r = press(team, u32(draw(key, t, 0)));
    const auto columns = f.literals.entries + f.literals.starts[r];
    i64 least;
    const int at = team.argmin_once<i64>(f.literals.length(r), 0, least, [&](int k) {
      const int j = columns[k] >> 1;
      return (kLast - (barred[j] ? 0 : ratio(j))) << 32 | stamp[j];
    });
    flip<true>(team, columns[at] >> 1, now);
  }
};

}  // namespace gg
