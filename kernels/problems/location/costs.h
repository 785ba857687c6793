// What it costs to serve a customer from a site: read from a table, or worked out from points.
//
// row(site) and bounds(site) act as arrays, over the customers and over their blocks.
#pragma once

#include "backends/fields.h"
#include "compiler/runtime.h"

namespace gg {

template <class T>
struct TableCosts {
  using Cost = T;
  ReadOnly<T> table;  // [sites, customers]
  ReadOnly<T> low;    // [sites, blocks]: the least cost in each block
  i64 customers, blocks;
  GG_FIELDS(table, low, customers, blocks)

  GG_FN ReadOnly<T> row(int site) const { return table + site * customers; }
  GG_FN ReadOnly<T> bounds(int site) const { return low + site * blocks; }
};

// The array code is gpugrasp/problems/location/points.py. Each array holds the bits of floats.
struct PointCosts {
  using Cost = i32;
  ReadOnly<i32> sites;   // [site, 4]: three coordinates, and the bend of distances on a sphere
  ReadOnly<i32> points;  // [4, customers]: three coordinates, and the demand
  ReadOnly<i32> boxes;   // [7, blocks]: the least of those four, and the largest coordinates
  i64 customers, blocks;
  GG_FIELDS(sites, points, boxes, customers, blocks)

  template <bool kBoxes>
  struct From {
    ReadOnly<i32> entries;
    i64 pitch;
    float site[4];

    GG_FN float at(int row, int i) const { return same_bits<float>(entries[row * pitch + i]); }

    GG_FN float squared(int axis, int i) const {
      float along = at(axis, i) - site[axis];
      if (kBoxes) along = greater(greater(along, site[axis] - at(4 + axis, i)), 0.0f);
      return along * along;
    }

    // Every operation rounds in a way that keeps order, so a box is never further than its points.
    GG_FN i32 operator[](int i) const {
      const float square = squared(0, i) + squared(1, i) + squared(2, i);
      return i32(GG_MATH(sqrtf)(square) * (1.0f + square * site[3]) * at(3, i));
    }

    GG_FN From operator+(int offset) const {
      return {entries + offset, pitch, {site[0], site[1], site[2], site[3]}};
    }
  };

  template <bool kBoxes>
  GG_FN From<kBoxes> from(int site, ReadOnly<i32> entries, i64 pitch) const {
    auto own = [&](int k) { return same_bits<float>(sites[4 * i64(site) + k]); };
    return {entries, pitch, {own(0), own(1), own(2), own(3)}};
  }

  GG_FN From<false> row(int site) const { return from<false>(site, points, customers); }
  GG_FN From<true> bounds(int site) const { return from<true>(site, boxes, blocks); }
};

}  // namespace gg
