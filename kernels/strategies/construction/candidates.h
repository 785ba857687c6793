// The greedy values of a step's candidates, and the queries that rules make of them.
//
// Where an addition changes few values, a single thread caches them from step to step. It divides
// the slots into blocks, and keeps each block's range and its sums under a few recent weightings. A
// step then reads little but the blocks that have changed. A team on the device evaluates all
// candidates again, in parallel. Both ways give the same answers.
#pragma once

#include "core/formulation.h"

namespace gg {

template <class Partial, class T>
struct Candidates {
  static constexpr bool kMayCache = Team::kMost == 1 && kIsLocal<Partial>;
  static constexpr int kWays = 8;  // The sums of this many weightings are cached.

  const Partial& partial;
  T* const values;
  const int bits, blocks;  // There are no blocks if nothing is cached.
  T *const low, *const high;
  // Each block has a bit for each cached sum that is up to date, and one for its range.
  i32* const valid;
  i64* const sums;  // [kWays, blocks]: A way is one place in the cache.
  i64* const tags;  // [kWays, 2]: A last word counts the ways that were replaced.

  GG_FN Candidates(const Partial& p, int slots, bool caches, Arena& arena)
      : partial(p),
        values(arena.take<T>(slots)),
        bits(block_bits(slots)),
        blocks(kMayCache && caches ? (slots >> bits) + 1 : 0),
        low(arena.take<T>(blocks)),
        high(arena.take<T>(blocks)),
        valid(arena.take<i32>(blocks)),
        sums(arena.take<i64>(kWays * blocks)),
        tags(arena.take<i64>(blocks ? 2 * kWays + 1 : 0)) {}

  GG_FN bool cached() const { return kMayCache && blocks; }
  GG_FN int used_blocks() const { return ((partial.count() - 1) >> bits) + 1; }
  GG_FN int length(int block) const { return lesser(1 << bits, partial.count() - (block << bits)); }

  GG_FN void evaluate_all(Team& team, i64 step) const {
    if (cached() && step > 0) return;
    team.each(partial.count(), [&](int slot) { values[slot] = partial.greedy(slot); });
    team.sync();
    if (!cached()) return;
    for (int k = 0; k <= 2 * kWays; ++k) tags[k] = 0;
    for (int block = 0; block < used_blocks(); ++block) update_range(team, block);
  }

  GG_FN void update_range(Team& team, int block) const {
    const T* const own = values + (block << bits);
    const Range<T> range = range_of<T>(team, length(block), [&](int k) { return own[k]; });
    low[block] = range.least, high[block] = range.most, valid[block] = 1 << kWays;
  }

  // Updates the cache after this ground-set element has been added from this slot.
  GG_FN void update(Team& team, int slot, int element) const {
    if constexpr (kMayCache) {
      if (!blocks || !partial.count()) return;
      partial.changed(slot, element, [&](int s) {
        values[s] = partial.greedy(s);
        valid[s >> bits] = 0;
      });
      partial.changed(slot, element, [&](int s) {
        if (!valid[s >> bits]) update_range(team, s >> bits);
      });
      update_range(team, used_blocks() - 1);
    }
  }

  GG_FN Range<T> range(Team& team) const {
    if (!cached()) return range_of<T>(team, partial.count(), [&](int s) { return values[s]; });
    const int count = used_blocks();
    return {team.min<T>(count, [&](int b) { return low[b]; }),
            T(-team.min<T>(count, [&](int b) { return T(-high[b]); }))};
  }

  // Returns the sums of weight(slot) by block. Slots whose value is above `top` must weigh nothing,
  // and the two numbers of `tag` must tell this weighting from any other.
  template <class W, class F>
  GG_FN const i64* block_sums(Team& team, T top, Range<i64> tag, F weight) const {
    int way = 0;
    while (way < kWays && (tags[2 * way] != tag.least || tags[2 * way + 1] != tag.most)) ++way;
    const int count = used_blocks();
    if (way == kWays) {
      way = int(tags[2 * kWays]++ % kWays);
      tags[2 * way] = tag.least, tags[2 * way + 1] = tag.most;
      team.each(count, [&](int b) { valid[b] &= ~(1 << way); });
    }
    i64* const own = sums + way * blocks;
    for (int b = 0; b < count; ++b) {
      if (valid[b] >> way & 1) continue;
      auto within = [&](int k) { return weight((b << bits) + k); };
      own[b] = low[b] > top ? 0 : team.sum<W>(length(b), within);
      valid[b] |= 1 << way;
    }
    return own;
  }

  // Draws a slot in proportion to its weight, which is of type W.
  template <class W, class F>
  GG_FN int draw(Team& team, T top, Range<i64> tag, i64 random, F weight) const {
    if (!cached()) return choose_weighted<W>(team, partial.count(), random, weight);
    const i64* const own = block_sums<W>(team, top, tag, weight);
    i64 target = portion(team.sum<i64>(used_blocks(), [&](int b) { return own[b]; }), random);
    int b = 0;
    for (; target >= own[b]; ++b) target -= own[b];
    return (b << bits) +
           team.select<W>(length(b), W(target), [&](int k) { return weight((b << bits) + k); });
  }

  // These two are for the candidates whose values lie from `bottom` to `top`.
  GG_FN auto in_range(T bottom, T top) const {
    return [=, all = values](int slot) { return int((all[slot] >= bottom) & (all[slot] <= top)); };
  }

  GG_FN int draw_between(Team& team, T bottom, T top, i64 random) const {
    return draw<int>(team, top, {bottom, top}, random, in_range(bottom, top));
  }

  GG_FN int count_up_to(Team& team, T top) const {
    constexpr T kBottom = -blocked<T>;
    if (!cached()) return team.sum<int>(partial.count(), in_range(kBottom, top));
    const i64* const own = block_sums<int>(team, top, {kBottom, top}, in_range(kBottom, top));
    return int(team.sum<i64>(used_blocks(), [&](int b) { return own[b]; }));
  }

  // Returns the least f(slot), given that it is not at a slot whose value is above `top`.
  template <class F>
  GG_FN i64 least_up_to(Team& team, T top, F f) const {
    if (!cached()) return team.min<i64>(partial.count(), f);
    return team.min<i64>(used_blocks(), [&](int b) {
      auto within = [&](int k) {
        return values[(b << bits) + k] > top ? blocked<i64> : f((b << bits) + k);
      };
      return low[b] > top ? blocked<i64> : team.min<i64>(length(b), within);
    });
  }
};

}  // namespace gg
