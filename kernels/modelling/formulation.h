// This turns a user's compiled functions into a formulation, for every kernel that the built-in
// problems have. The array twin is gpugrasp/modelling/states.py, and moves.py numbers the moves.
//
// A partial solution is always a whole one in which some entries are settled, so that an objective
// for whole solutions can evaluate a candidate. A state's cost always comes from the objective
// itself, and never from a sum of deltas. Each move that is applied is checked against it.
//
// The weighted search is our own variant of tabu search with strategic oscillation (Glover and
// Laguna, 1997). It minimises objective + weight * violation. The weight rises while the solution
// is infeasible, and falls while it is feasible.
#pragma once

#include "core/formulation.h"
#include "modelling/scores.h"

namespace gg {

// An edit sets x[i] = a, and then x[j] = b.
struct Edit {
  int i, a, j, b;
};

template <class User>
struct Custom {
  using Value = typename User::Value;
  using Delta = i64;
  using Greedy = i64;
  static constexpr bool kOrder = User::kShape == Shape::kOrder;
  static constexpr bool kSubset = User::kShape == Shape::kSubset;

  i64 n, values;
  i64 shown;  // The user sees this many entries of a solution: n, or a subset's size.
  i64 count;  // This is the number of moves.
  i64 first_weight, weight_limit, tenure, jitter;  // The weighted search uses these.
  Scores<User> scores;
  GG_FIELDS(n, values, shown, count, first_weight, weight_limit, tenure, jitter, scores)

  GG_FN int size() const { return int(n); }
  GG_FN int moves() const { return int(count); }
  GG_FN int attributes() const { return size(); }
  GG_FN int slots() const { return kSubset ? size() : int(n * values); }
  GG_FN int stride() const { return kOrder || kSubset ? 2 : 1; }
  GG_FN int others() const { return int(greater<i64>(kSubset ? n - shown : values - 1, 1)); }

  // This holds a whole solution, and calls the user's functions on it and on its edits.
  struct Entries {
    Copy<Custom> formulation;
    i32* const x;
    i32* const listed;  // A subset lists its members in order, and then the other items.
    Caller<User> caller;

    GG_FN Entries(const Custom& m, Arena& arena)
        : formulation(m),
          x(arena.take<i32>(m.n)),
          listed(kSubset ? arena.take<i32>(m.n) : x),
          caller(m.scores, m.shown, arena) {}

    // Only the leader calls these two.
    GG_FN void list() const {
      if (!kSubset) return;
      for (int i = 0, in = 0, out = int(formulation.shown); i < formulation.size(); ++i)
        listed[x[i] ? in++ : out++] = i;
    }

    GG_FN void change(Edit edit) const {
      x[edit.i] = edit.a;
      x[edit.j] = edit.b;
      list();
    }

    // Returns this thread's own copy of the edited solution, as the user sees it.
    GG_FN const i32* edited(Edit edit) const {
      i32* const copy = caller.copy();
      if constexpr (kSubset) {
        for (int i = 0, in = 0; i < formulation.size(); ++i)
          if (i == edit.j || (x[i] && i != edit.i)) copy[in++] = i;
      } else {
        for (int i = 0; i < formulation.size(); ++i) copy[i] = x[i];
        copy[edit.i] = edit.a;
        copy[edit.j] = edit.b;
      }
      return copy;
    }
  };

  // Slot k * choices + c gives the k-th open item its c-th value.
  struct Partial : Entries {
    using Entries::formulation, Entries::x, Entries::caller;
    i32 *const items, *const options, *const settled;
    i32* const shown_partial;  // The user's `greedy` gets this, with -1 for unsettled entries.
    i64 left = 0;

    GG_FN Partial(const Custom& m, Arena& arena)
        : Entries(m, arena),
          items(arena.take<i32>(m.n)),
          options(arena.take<i32>(m.values)),
          settled(arena.take<i32>(m.n)),
          shown_partial(arena.take<i32>(m.shown)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(left);
    }

    GG_FN void begin(Team& team) {
      left = formulation.n;
      team.each(formulation.size(), [&](int i) {
        x[i] = kSubset ? i < formulation.shown : User::kBits ? 0 : i % int(formulation.values);
        items[i] = i;
        settled[i] = 0;
      });
      team.each(int(formulation.values), [&](int v) { options[v] = v; });
      team.each(int(formulation.shown), [&](int i) { shown_partial[i] = -1; });
      team.sync();
    }

    GG_FN int choices() const { return kSubset ? 1 : int(kOrder ? left : formulation.values); }
    GG_FN int count() const {
      return formulation.n - left < formulation.shown ? int(left) * choices() : 0;
    }
    GG_FN int item(int slot) const { return items[slot / choices()]; }
    GG_FN int option(int slot) const { return options[slot % choices()]; }

    GG_FN int element(int slot) const {
      return kSubset ? item(slot) : item(slot) * int(formulation.values) + option(slot);
    }

    // Returns the edit that settles a candidate, and keeps the solution valid.
    GG_FN Edit assigning(int slot) const {
      const int i = item(slot), value = option(slot);
      int other = 0;
      if constexpr (kSubset) {
        while (x[other] == settled[other]) ++other;
        return {x[i] ? i : other, 0, i, 1};
      } else if constexpr (kOrder) {
        while (x[other] != value) ++other;
        return {other, x[i], i, value};
      } else {
        return {i, value, i, value};
      }
    }

    GG_FN Greedy greedy(int slot) const {
      if constexpr (User::kGreedy) return caller.greedy(shown_partial, item(slot), option(slot));
      const i32* candidate = this->edited(assigning(slot));
      const i64 cost = caller.cost(caller.objective(candidate), 1);
      return formulation.scores.penalty(cost, caller.violation(candidate));
    }

    GG_FN void add(Team& team, int slot) {
      team.sync();
      if (team.leader()) {
        const int i = item(slot);
        this->change(assigning(slot));
        settled[i] = 1;
        if (!kSubset) shown_partial[i] = x[i];
        for (int k = 0, in = 0; kSubset && k < formulation.size(); ++k)
          if (settled[k]) shown_partial[in++] = k;
        items[slot / choices()] = items[left - 1];
        if (kOrder) options[slot % choices()] = options[left - 1];
      }
      --left;
      team.sync();
    }

    GG_FN void store(Team& team, Value* out) {
      team.each(formulation.size(), [&](int i) { out[i] = Value(x[i]); });
    }
  };

  struct Effect {
    i64 objective, violation;
    bool possible;
  };

  struct State : Entries, PlainState {
    static constexpr Scan kScan = Scan::kCostly;
    using Entries::formulation, Entries::x, Entries::listed, Entries::caller;
    using Number = typename User::Number;

    struct Evaluation {
      Number value;
      // Real sums depend on their order, so a gain must exceed this bound on the errors so far.
      Number margin;
      i64 objective, violation;
    };

    Evaluation* const current;
    char* const user_state;
    i64 cost = 0;

    GG_FN State(const Custom& m, Arena& arena)
        : Entries(m, arena),
          current(arena.take<Evaluation>(1)),
          user_state(arena.take<char>(m.scores.state_bytes)) {}

    template <class F>
    GG_FN void scalars(F f) {
      f(cost);
    }

    GG_FN Value value(int i) const { return Value(x[i]); }

    // Only the leader calls this.
    GG_FN void evaluate() const {
      current->value = caller.objective(listed);
      current->objective = caller.cost(current->value, 1);
      current->violation = caller.violation(listed);
    }

    GG_FN void load(Team& team, const Value* in) {
      team.each(formulation.size(), [&](int i) { x[i] = in[i]; });
      team.sync();
      if (team.leader()) {
        this->list();
        evaluate();
        current->margin = 0;
        caller.prepare(listed, user_state);
      }
      team.sync();
      cost = formulation.scores.penalty(current->objective, current->violation);
    }

    GG_FN Edit edit(int move) const {
      const int n = formulation.size(), others = formulation.others();
      if constexpr (kSubset) {
        const int out = listed[move / others];
        return {out, 0, formulation.shown < n ? listed[formulation.shown + move % others] : out, 1};
      } else if constexpr (kOrder) {
        // Pairs are listed row by row, so the rows from the last one back have lengths 1, 2, ...
        const i64 back = formulation.count - 1 - move;
        const i64 row = (i64(GG_MATH(sqrt)(double(8 * back + 1))) - 1) / 2;
        const int i = greater(n - 2 - int(row), 0), j = n - 1 - int(back - row * (row + 1) / 2);
        return {i, x[j], j, x[i]};
      } else {
        const int i = move / others, value = (x[i] + 1 + move % others) % int(formulation.values);
        return {i, value, i, value};
      }
    }

    // Returns the move as the user's functions take it.
    GG_FN Proposal described(Edit e) const {
      if constexpr (kSubset) return {kExchange, members_below(e.i), e.j, 0};
      return kOrder ? Proposal{kSwap, e.i, e.j, 0} : Proposal{kSet, e.i, e.a, 0};
    }

    GG_FN int members_below(int item) const {
      int found = 0;
      while (found < formulation.shown && listed[found] < item) ++found;
      return found;
    }

    GG_FN auto predicted(Edit e) const {
      if constexpr (User::kDeltas) {
        return current->value + caller.delta(listed, described(e), user_state);
      } else {
        return caller.objective(this->edited(e));
      }
    }

    GG_FN Effect changes(Edit e) const {
      // From a feasible solution, the moves that the user allows are trusted to stay feasible.
      const bool feasible = current->violation == 0, trusted = User::kAllowed && feasible;
      if (x[e.j] == e.b || (trusted && !caller.allowed(listed, described(e), user_state)))
        return {};
      const i64 violation = User::kConstrained && !trusted ? caller.violation(this->edited(e)) : 0;
      const auto cautious = predicted(e) + Number(User::kSign) * current->margin;
      const i64 objective = caller.cost(cautious, User::kDeltas ? 2 : 1);
      return {objective - current->objective, violation - current->violation, !caller.failed()};
    }

    GG_FN Delta delta(int move) const {
      const Effect c = changes(edit(move));
      return c.possible ? formulation.scores.penalty(c.objective, c.violation) : blocked<Delta>;
    }

    GG_FN void apply(Team& team, int move) {
      team.sync();
      if (team.leader()) {
        const Edit e = edit(move);
        const auto claimed = predicted(e);
        const bool was_feasible = current->violation == 0;
        caller.update(listed, described(e), user_state);
        this->change(e);
        evaluate();
        current->margin = greater(current->margin, Number(2 * absolute(claimed - current->value)));
        caller.verify(claimed, current->value,
                      User::kAllowed && was_feasible && current->violation > 0);
      }
      team.sync();
      cost = formulation.scores.penalty(current->objective, current->violation);
    }

    GG_FN int inverse(int move) const {
      const int others = formulation.others();
      if constexpr (kSubset) {
        const Edit e = edit(move);
        const int member = members_below(e.j) - (e.i < e.j);
        return member * others + e.i - members_below(e.i) - (e.j < e.i);
      }
      return kOrder ? move : move + others - 1 - 2 * (move % others);
    }

    GG_FN bool toward(int move, const State& guide) const {
      const Edit e = edit(move);
      const bool matches = guide.x[e.i] == e.a || guide.x[e.j] == e.b;
      return matches && x[e.i] != guide.x[e.i] && x[e.j] != guide.x[e.j];
    }

    GG_FN i64 expiry(int move, const i64* until) const {
      const Edit e = edit(move);
      return greater(until[e.i], until[e.j]);
    }

    GG_FN void forbid(int move, i64* until, i64 time) const {
      const Edit e = edit(move);
      until[e.i] = until[e.j] = time;
    }
  };

  struct Weighted {
    // A move's change in violation is clipped to this before it is weighted.
    static constexpr i64 kLargestChange = 1 << 14;
    State state;
    i64* const until;
    i64 weight = 0;

    GG_FN Weighted(const Custom& m, Arena& arena) : state(m, arena), until(arena.take<i64>(m.n)) {}

    template <class F>
    GG_FN void scalars(F f) {
      state.scalars(f), f(weight);
    }

    GG_FN i64 cost() const { return state.cost; }
    GG_FN Value value(int i) const { return state.value(i); }

    GG_FN void load(Team& team, const Value* in) {
      team.each(state.formulation.size(), [&](int i) { until[i] = 0; });
      state.load(team, in);
      weight = state.formulation.first_weight;
    }

    GG_FN void step(Team& team, i64 key, i64 t, i64, i64 best) {
      const Custom& formulation = state.formulation;
      const int start = int(portion(formulation.count, draw(key, t, 0)));
      i64 least;
      const int move = team.argmin_once<i64>(formulation.moves(), start, least, [&](int m) {
        const Effect c = state.changes(state.edit(m));
        const bool feasible = c.violation + state.current->violation == 0;
        // A move to a new best solution beats all others, even if it is tabu.
        if (c.possible && feasible && c.objective < best - state.current->objective)
          return c.objective - (i64(1) << 60);
        const i64 weighted =
            c.objective + weight * clamp(c.violation, -kLargestChange, kLargestChange);
        return only_if(c.possible && state.expiry(m, until) <= t, weighted);
      });
      if (least != blocked<i64>) {
        const i64 time =
            t + 2 + formulation.tenure + portion(formulation.jitter + 1, draw(key, t, 1));
        if (team.leader()) state.forbid(move, until, time);
        state.apply(team, move);
      }
      // The weight rises by a half, or falls by a quarter. Below 4, it would no longer change.
      weight += state.current->violation > 0 ? weight >> 1 : -(weight >> 2);
      weight = clamp<i64>(weight, 4, formulation.weight_limit);
    }
  };
};

}  // namespace gg
