// Binary variables under hard and soft clauses, which MAX-SAT and set cover share.
// The array code is gpugrasp/problems/clauses/formula.py.
#pragma once

#include "backends/masks.h"
#include "core/formulation.h"

namespace gg {

// Compressed rows. An entry is twice an index, plus 1 if the literal is negated.
struct LiteralLists {
  ReadOnly<i32> starts, entries;
  GG_FIELDS(starts, entries)

  GG_FN int length(int row) const { return starts[row + 1] - starts[row]; }
  GG_FN int at(int row, int k) const { return entries[starts[row] + k]; }
};

struct Formula {
  i64 n, m;
  i64 hard;                  // The first this many clauses are hard.
  LiteralLists literals;     // This lists the variables of each clause.
  LiteralLists occurrences;  // This lists the clauses of each variable.
  // [m]: A soft clause has its cost, and a hard one its first weight in a weighted search.
  ReadOnly<i64> weights;
  ReadOnly<i64> linear;  // [n]: This is the cost of a 1.
  Penalty penalty;
  Classes classes;      // A class's variables share no clause. There are none if a clause is hard.
  i64 mean_neighbours;  // The clauses of an average variable have this many literals in all.
  GG_FIELDS(n, m, hard, literals, occurrences, weights, linear, penalty, classes, mean_neighbours)

  GG_FN bool local() const { return n >= kLocalFrom && 16 * mean_neighbours < n; }

  // One thread calls f on each variable of each clause of v.
  template <class F>
  GG_FN void neighbours(int v, F f) const {
    for (int k = 0; k < occurrences.length(v); ++k)
      for (int c = occurrences.at(v, k) >> 1, at = 0; at < literals.length(c); ++at)
        f(literals.at(c, at) >> 1);
  }
};

// A solution, with what each flip would change. With kWeighted, hard clauses have weights that
// grow, and the violated ones can be found without reading every clause.
template <bool kWeighted>
struct ScoredSolution {
  static constexpr int kBlock = 63;  // A block's clauses are the bits of a positive i64.
  Copy<Formula> f;
  i8* const x;
  // These hold each clause's number of true literals, and the XOR of their variables.
  i32 *const count, *const sole;
  // These hold each flip's change in the objective, and in the weight of violated hard clauses.
  i64 *const soft, *const hard;
  i64* const hard_weights;
  i32* const violated_in;    // This counts the violated hard clauses in each block.
  i32* const listed;         // This is scratch for a list of blocks.
  i64* const violated_bits;  // This marks the violated hard clauses in each block.
  i64 objective = 0, violated = 0;

  GG_FN ScoredSolution(const Formula& formula, Arena& arena)
      : f(formula),
        x(arena.take<i8>(f.n)),
        count(arena.take<i32>(f.m)),
        sole(arena.take<i32>(f.m)),
        soft(arena.take<i64>(f.n)),
        hard(arena.take<i64>(f.n)),
        hard_weights(arena.take<i64>(kWeighted * f.hard)),
        violated_in(arena.take<i32>(kWeighted * blocks())),
        listed(arena.take<i32>(kWeighted * (blocks() + 1))),
        violated_bits(arena.take<i64>(kWeighted * blocks())) {}

  GG_FN int blocks() const { return int(f.hard + kBlock - 1) / kBlock; }
  GG_FN i8 value(int v) const { return x[v]; }
  GG_FN i64 weight(int c) const {
    return c >= f.hard ? f.weights[c] : kWeighted ? hard_weights[c] : 1;
  }
  GG_FN i64* scores(int c) const { return c < f.hard ? hard : soft; }

  // Adds to the score of each variable of a clause. It must be called within each_row.
  GG_FN void add_to_scores(Team& team, int c, i64 change) const {
    const auto literals = f.literals.entries + f.literals.starts[c];
    i64* const target = scores(c);
    team.each_in_row(f.literals.length(c),
                     [&](int k) { Team::atomic_add(target + (literals[k] >> 1), change); });
  }

  // Notes that a hard clause has become violated (1) or satisfied (-1).
  GG_FN void mark(int c, int change) const {
    Team::atomic_add(violated_in + c / kBlock, change);
    Team::atomic_add(violated_bits + c / kBlock, change * (i64(1) << c % kBlock));
  }

  GG_FN void load(Team& team, const i8* in) {
    team.each(int(f.n), [&](int v) {
      x[v] = in[v], hard[v] = 0, soft[v] = in[v] ? -f.linear[v] : f.linear[v];
    });
    if (kWeighted) team.each(blocks(), [&](int b) { violated_in[b] = 0, violated_bits[b] = 0; });
    team.sync();
    team.each_atomic(int(f.m), [&](int c) {
      int trues = 0, variables = 0;
      for (int k = 0, length = f.literals.length(c); k < length; ++k) {
        const int literal = f.literals.at(c, k), holds = x[literal >> 1] ^ (literal & 1);
        trues += holds, variables ^= (literal >> 1) & -holds;
      }
      count[c] = trues, sole[c] = variables;
      if (kWeighted && c < f.hard) {
        hard_weights[c] = f.weights[c];
        if (!trues) mark(c, 1);
      }
      if (trues == 1) Team::atomic_add(scores(c) + variables, weight(c));
    });
    team.sync();
    team.each_row(int(f.m), [&](int c) {
      if (!count[c]) add_to_scores(team, c, -weight(c));
    });
    const int first = int(f.hard);
    violated = team.sum<int>(first, [&](int c) { return int(!count[c]); });
    objective = team.sum<i64>(int(f.m) - first,
                              [&](int c) { return count[first + c] ? 0 : f.weights[first + c]; });
    objective += team.sum<i64>(int(f.n), [&](int v) { return f.linear[v] * x[v]; });
  }

  GG_FN void flip(Team& team, int v) {
    const int now = !x[v], degree = f.occurrences.length(v);
    const auto occurrences = f.occurrences.entries + f.occurrences.starts[v];
    const i64 was_soft = soft[v], was_hard = hard[v];
    objective += was_soft;
    team.sync();
    violated += team.sum<int>(degree, [&](int k) {
      const int c = occurrences[k] >> 1, holds = now ^ (occurrences[k] & 1), sign = 2 * holds - 1;
      const int others = count[c] - !holds, other = holds ? sole[c] : sole[c] ^ v;
      count[c] += sign, sole[c] ^= v;
      if (others == 1) Team::atomic_add(scores(c) + other, -sign * weight(c));
      if (others || c >= f.hard) return 0;
      if (kWeighted) mark(c, -sign);
      return -sign;
    });
    team.each_row(degree, [&](int k) {
      const int c = occurrences[k] >> 1, holds = now ^ (occurrences[k] & 1);
      if (count[c] == holds) add_to_scores(team, c, holds ? weight(c) : -weight(c));
    });
    team.sync();
    if (team.leader()) x[v] = now, soft[v] = -was_soft, hard[v] = -was_hard;
    team.sync();
  }

  // Returns a violated hard clause, drawn uniformly.
  GG_FN int draw_violated(Team& team, i64 random) const {
    int rank = int(portion(violated, random));
    const int block = team.select<int>(blocks(), rank, [&](int b) { return violated_in[b]; });
    rank -= team.sum<int>(block, [&](int b) { return violated_in[b]; });
    i64 bits = violated_bits[block];
    for (; rank; --rank) bits &= bits - 1;
    return block * kBlock + lowest_bit(bits);
  }

  // Adds to the weight of each violated hard clause.
  GG_FN void increase_weights(Team& team, i64 amount) {
    const int rows = team.compact_rare(blocks(), listed, [&](int b) { return violated_in[b] > 0; });
    team.each_row(rows, [&](int row) {
      for (i64 bits = violated_bits[listed[row]]; bits; bits &= bits - 1) {
        const int c = listed[row] * kBlock + lowest_bit(bits);
        team.each_in_row(1, [&](int) { hard_weights[c] += amount; });
        add_to_scores(team, c, -amount);
      }
    });
    team.sync();
  }
};

// Move v flips variable v.
struct ClauseState : ScoredSolution<false>, PlainState {
  static constexpr bool kHasClasses = true, kLocal = true;
  i64 cost = 0;

  template <class Formulation>
  GG_FN ClauseState(const Formulation& formulation, Arena& arena)
      : ScoredSolution(formulation.f, arena) {}

  template <class F>
  GG_FN void scalars(F visit) {
    visit(objective), visit(violated), visit(cost);
  }

  GG_FN void load(Team& team, const i8* in) {
    ScoredSolution::load(team, in);
    cost = f.penalty(objective, violated);
  }

  GG_FN i64 delta(int v) const { return f.penalty(soft[v], hard[v]); }
  GG_FN bool toward(int v, const ClauseState& guide) const { return x[v] != guide.x[v]; }

  GG_FN void apply(Team& team, int v) {
    flip(team, v);
    cost = f.penalty(objective, violated);
  }

  GG_FN bool local() const { return f.local(); }

  template <class F>
  GG_FN void touched(int v, F visit) const {
    visit(v);
    f.neighbours(v, visit);
  }

  GG_FN const Classes& classes() const { return f.classes; }

  // Flips variable(k) for each k below `flips`. They share no clause, so a thread can take each
  // clause of each.
  template <class F>
  GG_FN void apply_all(Team& team, int flips, F variable) {
    cost = objective += team.sum<i64>(flips, [&](int k) {
      const int v = variable(k);
      x[v] ^= 1;
      return -(soft[v] = -soft[v]);
    });
    team.each_row(flips, [&](int k) {
      const int v = variable(k), now = x[v];
      const auto occurrences = f.occurrences.entries + f.occurrences.starts[v];
      team.each_in_row(f.occurrences.length(v), [&](int at) {
        const int c = occurrences[at] >> 1, holds = now ^ (occurrences[at] & 1);
        const int others = count[c] - !holds, other = holds ? sole[c] : sole[c] ^ v;
        count[c] = others + holds, sole[c] ^= v;
        if (others > 1) return;
        const i64 change = holds ? f.weights[c] : -f.weights[c];
        if (others) return Team::atomic_add(soft + other, -change);
        for (int e = f.literals.starts[c]; e < f.literals.starts[c + 1]; ++e)
          if (const int u = f.literals.entries[e] >> 1; u != v) Team::atomic_add(soft + u, change);
      });
    });
    team.sync();
  }
};

}  // namespace gg
