// One level of simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on a user's compiled
// problem. gpugrasp/strategies/search/adaptive.py sets the temperatures. The twin is trials.py in
// gpugrasp/modelling/, and proposals.py there explains the moves.
//
// Several threads each evaluate one of the next trials, and the first that is accepted counts. The
// later ones are evaluated again afterwards, so the chain is the same for any number of threads.
// Between trials, each thread's copy of the solution equals `current`.
#pragma once

#include "backends/launcher.h"
#include "backends/rng.h"
#include "compiler/moves.h"

namespace gg {

constexpr int kNeighbourhoods = 12;
constexpr int kFriends = 8;  // So many recent neighbours are remembered for each item of an order.
constexpr int kNearby = 8;   // A nearby partner is within this many places.
constexpr int kThresholds = 4096;
constexpr int kDrawn = 16;   // A single thread does this many trials in a step.
constexpr int kReport = 20;  // A Report takes this many words.

// An order's neighbourhood is kMoveTypes * partner + type.
enum Partner { kAnyPartner, kNearbyPartner, kFriendPartner };
enum MoveType { kSwapMove, kReverseMove, kInsertMove, kBlockMove, kMoveTypes };
constexpr int kBlockLengths = 4;  // A block has one of this many lengths, from 2 up.

struct Attempt {
  Proposal move;
  int kind;
  double objective, violation, change;
  bool decisive;  // The move is accepted, or it has met a fault.
};

struct Report {
  double objective, violation, best_objective, best_violation;
  double uphill;                 // This counts the accepted moves that worsened the cost.
  double paid[kNeighbourhoods];  // This sums the sizes of each one's accepted changes.
  i64 exact;                     // This is the first solution's objective, if it is whole.
  i64 fault, turns;
};
static_assert(sizeof(Report) == 8 * kReport);

template <class User>
struct Trials {
  const i64* words;       // This is the user's data.
  const i64* keys;        // [batch]
  i32 *x, *best;          // [batch, n]: x is both input and output.
  i64* reports;           // [batch, kReport]: This is an output.
  const i64* thresholds;  // [kThresholds]: These are doubles.
  const i64* weights;     // [batch]: These doubles weight the violation.
  const i64* shares;      // [kNeighbourhoods]: These are running sums up to kOne.
  const i32* friends;     // [n, kFriends]
  i64 n, values, trials, room, kept;
  GG_FIELDS(words, keys, x, best, reports, thresholds, weights, shares, friends, n, values, trials,
            room, kept)

  struct Run {
    static constexpr int kWorkers = Team::kMost < 32 ? Team::kMost : 32;
    static constexpr bool kCandidates = !User::kDeltas || User::kConstrained;

    Copy<Trials> k;
    const i64 row;
    const int n;
    Report* const report;
    Proposal* const taken;
    i32 *const current, *const where, *const copies;
    char *const kept, *const scratch;
    typename User::Env e;
    i64 trial = 0;

    GG_FN Run(const Trials& kernel, Rows rows, Arena& arena)
        : k(kernel),
          row(rows.first),
          n(int(k.n)),
          report(arena.take<Report>(1)),
          taken(arena.take<Proposal>(1)),
          current(arena.take<i32>(n)),
          where(arena.take<i32>(n)),
          copies(arena.take<i32>(i64(n) * kWorkers)),
          kept(arena.take<char>(k.kept)),
          scratch(arena.take<char>(k.room * kWorkers)) {
      e.load(k.words);
      e.scratch = scratch + k.room * (Team::rank() % kWorkers), e.room = k.room;
    }

    template <class F>
    GG_FN void scalars(F f) {
      f(trial);
    }

    GG_FN Solution shown(const i32* entries) const { return {entries, {n}, {1}}; }
    GG_FN i32* mine() const { return copies + i64(n) * Team::rank(); }

    GG_FN void start(Team& team) {
      const i32* given = k.x + row * n;
      team.each(n, [&](int i) {
        k.best[row * n + i] = current[i] = given[i];
        if (User::kShape == Shape::kOrder) where[given[i]] = i;
        for (int worker = 0; worker < kWorkers; ++worker) copies[i64(n) * worker + i] = given[i];
      });
      team.sync();
      if (!team.leader()) return;
      *report = Report{};
      e.begin();
      const auto objective = User::objective(e, shown(current));
      report->best_objective = report->objective = User::kSign * double(objective);
      if (User::kWhole) report->exact = i64(objective);
      report->best_violation = report->violation = User::violation(e, shown(current));
      report->turns = kFuel - e.fuel;
      if (k.trials && !e.fault) User::prepare(e, shown(current), kept);
      report->fault = e.fault;
    }

    GG_FN Proposal propose(int kind, i64 first, i64 second) const {
      const int i = int(n * first >> 31);
      if constexpr (User::kShape == Shape::kSubset) {
        const int item = int(portion(k.values, second));
        return {contains(shown(current), item) ? kNone : kExchange, i, item, 0};
      } else if constexpr (User::kShape == Shape::kValues) {
        const int j = int(portion(n, second));
        if (kind) return {current[i] == current[j] ? kNone : kSwap, lesser(i, j), greater(i, j), 0};
        const int value = int((current[i] + 1 + portion(k.values - 1, second)) % k.values);
        return {value == current[i] ? kNone : kSet, i, value, 0};
      } else {
        const int side = first & 1, bits = int(second & 255);
        int j = int(n * second >> 31);
        if (kind / kMoveTypes == kNearbyPartner) j = i + (bits & 8 ? 1 : -1) * (1 + bits % kNearby);
        if (kind / kMoveTypes == kFriendPartner)
          j = where[k.friends[current[i] * kFriends + bits % kFriends]];
        if (j < 0 || j >= n) return {kNone, 0, 0, 0};
        if (kind % kMoveTypes == kSwapMove) {
          int beside = i + 2 * side - 1;  // This has no branch, as `side` is unpredictable.
          beside += n * ((beside < 0) - (beside == n));
          return {beside == j ? kNone : kSwap, lesser(beside, j), greater(beside, j), 0};
        }
        if (kind % kMoveTypes == kReverseMove) {
          const int a = lesser(i, j) + side, b = greater(i, j) - 1 + side;
          return {a < b ? kReverse : kNone, a, b, 0};
        }
        const int length = kind % kMoveTypes == kInsertMove ? 1 : 2 + (bits >> 4) % kBlockLengths;
        const int gap = i + side;
        const int begin = side ? j : greater(j + 1 - length, 0);
        const int end = side ? lesser(j + length, n) : j + 1;
        if (gap < begin) return {kShift, gap, begin, end};
        return {gap > end ? kShift : kNone, begin, end, gap};
      }
    }

    // Writes the entries that the move changes, from `current`.
    GG_FN void apply(Proposal p, i32* __restrict__ to) const {
      const i32* __restrict__ from = current;
      if (p.change == kSet) to[p.a] = p.b;
      if (p.change == kSwap) to[p.a] = from[p.b], to[p.b] = from[p.a];
      if (p.change == kReverse)
        for (int t = p.a; t <= p.b; ++t) to[t] = from[p.a + p.b - t];
      if (p.change == kShift) {
        for (int t = p.b; t < p.c; ++t) to[t - p.b + p.a] = from[t];
        for (int t = p.a; t < p.b; ++t) to[t + p.c - p.b] = from[t];
      }
      if (p.change == kExchange) {  // The members stay sorted.
        int t = p.a;
        for (; t > 0 && from[t - 1] > p.b; --t) to[t] = from[t - 1];
        for (; t >= p.a && t + 1 < n && from[t + 1] < p.b; ++t) to[t] = from[t + 1];
        to[t] = p.b;
      }
    }

    template <class F>
    GG_FN void each_changed(Proposal p, F f) const {
      if (p.change == kSet || p.change == kSwap) {
        f(p.a), f(p.change == kSwap ? p.b : p.a);
        return;
      }
      const int end = p.change == kExchange ? n : p.change == kShift ? p.c : p.b + 1;
      for (int t = p.change == kExchange ? 0 : p.a; t < end; ++t) f(t);
    }

    GG_FN void restore(Proposal p) const {
      i32* __restrict__ to = mine();
      const i32* __restrict__ from = current;
      each_changed(p, [&](int t) { to[t] = from[t]; });
    }

    GG_FN Attempt attempt(i64 chance, i64 first, i64 second) {
      Attempt a{};
      while (User::kKinds > 1 && chance >= k.shares[a.kind]) ++a.kind;
      const Proposal p = a.move = propose(a.kind, first, second);
      e.begin();
      if (p.change != kNone &&
          (report->violation > 0 || User::allowed(e, shown(current), p, kept))) {
        if (kCandidates) apply(p, mine());
        a.objective = User::kDeltas ? double(User::kSign * User::delta(e, shown(current), p, kept))
                                    : User::kSign * double(User::objective(e, shown(mine())));
        if (User::kDeltas) a.objective += report->objective;
        a.change = a.objective - report->objective;
        if (User::kConstrained) {
          const double weight = reinterpret_cast<const double*>(k.weights)[row];
          a.violation = User::violation(e, shown(mine()));
          a.change += weight * (a.violation - report->violation);
        }
        if (kCandidates) restore(p);
        const double* thresholds = reinterpret_cast<const double*>(k.thresholds);
        a.decisive = a.change <= thresholds[u32(chance) % kThresholds];
      }
      a.decisive |= e.fault != 0;
      return a;
    }

    GG_FN bool step(Team& team, i64) {
      if (trial >= k.trials || report->fault) return false;
      const i64 key = k.keys[row];
      if constexpr (kWorkers == 1) {
        // The random numbers of several trials are drawn together, in vector registers.
        u32 chance[kDrawn], first[kDrawn], second[kDrawn];
        for (int t = 0; t < kDrawn; ++t) {
          const u32 own = u32(trial) + t;
          chance[t] = draw(key, own, 0), first[t] = draw(key, own, 1),
          second[t] = draw(key, own, 2);
        }
        const int count = int(lesser<i64>(kDrawn, k.trials - trial));
        for (int t = 0; t < count; ++t) {
          const Attempt a = attempt(chance[t], first[t], second[t]);
          if (!GG_SELDOM(a.decisive)) continue;
          commit(a);
          if (report->fault) break;
        }
        trial += count;
        return true;
      }
      const i64 own = trial + Team::rank();
      Attempt a{};
      if (Team::rank() < kWorkers && own < k.trials)
        a = attempt(draw(key, own, 0), draw(key, own, 1), draw(key, own, 2));
      const int winner =
          team.template min<int>(kWorkers, [&](int w) { return a.decisive ? w : kWorkers; });
      trial += lesser(winner + 1, kWorkers);
      if (winner == kWorkers) return true;
      if (Team::rank() == winner) commit(a);
      team.sync();
      if (kWorkers > 1 && Team::rank() < kWorkers) restore(*taken);
      return true;
    }

    GG_FN void commit(const Attempt& a) {
      const Proposal p = a.move;
      const double objective = a.objective, violation = a.violation;
      if (!e.fault) User::update(e, shown(current), p, kept);
      report->fault = e.fault, *taken = p;
      if (p.change == kNone) return;
      i32* const moved = mine();
      apply(p, moved);
      each_changed(p, [&](int t) {
        current[t] = moved[t];
        if (User::kShape == Shape::kOrder) where[moved[t]] = t;
      });
      report->objective = objective, report->violation = violation;
      report->uphill += a.change > 0, report->paid[a.kind] += absolute(a.change);
      if (violation > report->best_violation) return;
      if (violation == report->best_violation && objective >= report->best_objective) return;
      report->best_objective = objective, report->best_violation = violation;
      i32* __restrict__ best = k.best + row * n;
      for (int i = 0; i < n; ++i) best[i] = current[i];
    }

    GG_FN void finish(Team& team) {
      team.sync();
      team.each(n, [&](int i) { k.x[row * n + i] = current[i]; });
      if (team.leader()) reinterpret_cast<Report*>(k.reports)[row] = *report;
    }
  };
};

}  // namespace gg
