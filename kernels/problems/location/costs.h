// These give the cost of serving a customer from a site, either from a table or from points.
//
// In both, row(site) acts as an array of costs over the customers, and bounds(site) as an array of
// lower bounds over their blocks.
#pragma once

#include "backends/fields.h"
#include "compiler/runtime.h"

namespace gg {

template <class T>
struct TableCosts {
  using Cost = T;
  ReadOnly<T> table;         // [sites, customers]
  ReadOnly<T> block_minima;  // [sites, blocks]
  i64 customers, blocks;
  GG_FIELDS(table, block_minima, customers, blocks)

  GG_FN ReadOnly<T> row(int site) const { return table + site * customers; }
  GG_FN ReadOnly<T> bounds(int site) const { return block_minima + site * blocks; }
};

// The array twin is gpugrasp/problems/location/points.py. Each array holds the bits of floats.
struct PointCosts {
  using Cost = i32;
  ReadOnly<i32> sites;   // [sites, 4]: A site has three coordinates, and then the curvature.
  ReadOnly<i32> points;  // [4, customers]: A customer has three coordinates, and then a weight.
  ReadOnly<i32> boxes;   // [7, blocks]: The minima of those four precede the largest coordinates.
  i64 customers, blocks;
  GG_FIELDS(sites, points, boxes, customers, blocks)

  // This computes the costs from one site to the customers or, with kBoxes, to their blocks.
  template <bool kBoxes>
  struct Distances {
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

    GG_FN Distances operator+(int offset) const {
      return {entries + offset, pitch, {site[0], site[1], site[2], site[3]}};
    }
  };

  template <bool kBoxes>
  GG_FN Distances<kBoxes> distances(int site, ReadOnly<i32> entries, i64 pitch) const {
    auto number = [&](int k) { return same_bits<float>(sites[4 * i64(site) + k]); };
    return {entries, pitch, {number(0), number(1), number(2), number(3)}};
  }

  GG_FN Distances<false> row(int site) const { return distances<false>(site, points, customers); }
  GG_FN Distances<true> bounds(int site) const { return distances<true>(site, boxes, blocks); }
};

}  // namespace gg
