// The greedy values of a step's candidates, and the questions that rules ask of them.
//
// Where an addition changes few values, one thread keeps them from step to step, with each block's
// range and recent sums. A step then reads little but the blocks that have changed. A team on the
// device scores all candidates anew, in parallel. The answers are the same.
#pragma once

#include "core/formulation.h"

namespace gg {

template <class Partial, class T>
struct Candidates {
  static constexpr bool kMayKeep = Team::kMost == 1 && kIsLocal<Partial>;
  static constexpr int kWays = 8;  // weightings whose sums are kept

  const Partial& partial;
  T* const values;
  const int bits, blocks;  // there are no blocks if nothing is kept
  T *const low, *const high;
  i32* const fresh;  // for each block: a bit for each way whose sum holds, and one for its range
  i64* const sums;   // [kWays, blocks]
  i64* const names;  // [kWays, 2], and then the way that is to be replaced next

  GG_FN Candidates(const Partial& p, int slots, bool keeps, Arena& arena)
      : partial(p),
        values(arena.take<T>(slots)),
        bits(block_bits(slots)),
        blocks(kMayKeep && keeps ? (slots >> bits) + 1 : 0),
        low(arena.take<T>(blocks)),
        high(arena.take<T>(blocks)),
        fresh(arena.take<i32>(blocks)),
        sums(arena.take<i64>(kWays * blocks)),
        names(arena.take<i64>(blocks ? 2 * kWays + 1 : 0)) {}

  GG_FN bool kept() const { return kMayKeep && blocks; }
  GG_FN int used_blocks() const { return ((partial.count() - 1) >> bits) + 1; }
  GG_FN int length(int block) const { return lesser(1 << bits, partial.count() - (block << bits)); }

  GG_FN void score_all(Team& team, i64 step) const {
    if (kept() && step > 0) return;
    team.each(partial.count(), [&](int slot) { values[slot] = partial.greedy(slot); });
    team.sync();
    if (!kept()) return;
    for (int k = 0; k <= 2 * kWays; ++k) names[k] = 0;
    for (int block = 0; block < used_blocks(); ++block) renew(team, block);
  }

  GG_FN void renew(Team& team, int block) const {
    const T* const own = values + (block << bits);
    const Range<T> range = range_of<T>(team, length(block), [&](int k) { return own[k]; });
    low[block] = range.least, high[block] = range.most, fresh[block] = 1 << kWays;
  }

  // After an addition of this ground-set element, from this slot.
  GG_FN void update(Team& team, int slot, int element) const {
    if constexpr (kMayKeep) {
      if (!blocks || !partial.count()) return;
      partial.changed(slot, element, [&](int s) {
        values[s] = partial.greedy(s);
        fresh[s >> bits] = 0;
      });
      partial.changed(slot, element, [&](int s) {
        if (!fresh[s >> bits]) renew(team, s >> bits);
      });
      renew(team, used_blocks() - 1);
    }
  }

  GG_FN Range<T> range(Team& team) const {
    if (!kept()) return range_of<T>(team, partial.count(), [&](int s) { return values[s]; });
    const int count = used_blocks();
    return {team.min<T>(count, [&](int b) { return low[b]; }),
            T(-team.min<T>(count, [&](int b) { return T(-high[b]); }))};
  }

  // The sums of weight(slot) by block. Slots whose value is above `top` must weigh nothing, and the
  // two numbers of `name` must tell this weighting from any other.
  template <class W, class F>
  GG_FN const i64* block_sums(Team& team, T top, Range<i64> name, F weight) const {
    int way = 0;
    while (way < kWays && (names[2 * way] != name.least || names[2 * way + 1] != name.most)) ++way;
    const int count = used_blocks();
    if (way == kWays) {
      way = int(names[2 * kWays]++ % kWays);
      names[2 * way] = name.least, names[2 * way + 1] = name.most;
      team.each(count, [&](int b) { fresh[b] &= ~(1 << way); });
    }
    i64* const own = sums + way * blocks;
    for (int b = 0; b < count; ++b) {
      if (fresh[b] >> way & 1) continue;
      auto within = [&](int k) { return weight((b << bits) + k); };
      own[b] = low[b] > top ? 0 : team.sum<W>(length(b), within);
      fresh[b] |= 1 << way;
    }
    return own;
  }

  // A slot drawn in proportion to its weight, which is of type W.
  template <class W, class F>
  GG_FN int draw(Team& team, T top, Range<i64> name, i64 random, F weight) const {
    if (!kept()) return choose_weighted<W>(team, partial.count(), random, weight);
    const i64* const own = block_sums<W>(team, top, name, weight);
    i64 target = portion(team.sum<i64>(used_blocks(), [&](int b) { return own[b]; }), random);
    int b = 0;
    for (; target >= own[b]; ++b) target -= own[b];
    return (b << bits) +
           team.select<W>(length(b), W(target), [&](int k) { return weight((b << bits) + k); });
  }

  // These two are for the candidates whose values lie from `bottom` to `top`.
  GG_FN auto marking(T bottom, T top) const {
    return [=, all = values](int slot) { return int((all[slot] >= bottom) & (all[slot] <= top)); };
  }

  GG_FN int draw_between(Team& team, T bottom, T top, i64 random) const {
    return draw<int>(team, top, {bottom, top}, random, marking(bottom, top));
  }

  GG_FN int count_up_to(Team& team, T top) const {
    constexpr T kBottom = -blocked<T>;
    if (!kept()) return team.sum<int>(partial.count(), marking(kBottom, top));
    const i64* const own = block_sums<int>(team, top, {kBottom, top}, marking(kBottom, top));
    return int(team.sum<i64>(used_blocks(), [&](int b) { return own[b]; }));
  }

  // The least f(slot), given that it is not at a slot whose value is above `top`.
  template <class F>
  GG_FN i64 least_up_to(Team& team, T top, F f) const {
    if (!kept()) return team.min<i64>(partial.count(), f);
    return team.min<i64>(used_blocks(), [&](int b) {
      auto within = [&](int k) {
        return values[(b << bits) + k] > top ? blocked<i64> : f((b << bits) + k);
      };
      return low[b] > top ? blocked<i64> : team.min<i64>(length(b), within);
    });
  }
};

}  // namespace gg
