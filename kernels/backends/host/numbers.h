// These functions read plain decimal numbers for gpugrasp/data/scanner.py. Each thread takes one
// chunk of the text, which must end with a line feed.
#pragma once

#include "backends/host/export.h"

// Writes how many words and lines the text has, and how many decimal points.
GG_EXPORT void gg_count(const unsigned char* text, long long size, int delimiter,
                        long long* counts) {
  auto parts = [&](unsigned char c) { return (c <= ' ') | (c == delimiter); };
  int words = 0, lines = 0, points = 0;
  for (long long at = 0; at + 1 < size; ++at) {
    words += !parts(text[at]) & parts(text[at + 1]);
    lines += text[at] == '\n';
    points += text[at] == '.';
  }
  counts[0] = words, counts[1] = lines + 1, counts[2] = points;
}

// Writes the numbers to `whole`, or to `real` if that is given, and each line's count of them.
// Returns false at anything else: an exponent, too many digits, or zeros that pad a number.
GG_EXPORT bool gg_numbers(const char* text, long long size, int delimiter, long long* whole,
                          double* real, int* counts) {
  auto parts = [&](char c) { return c == ' ' || c == '\n' || c == '\t' || c == delimiter; };
  const char* const end = text + size;
  int on_line = 0;
  while (text < end) {
    if (parts(*text)) {
      if (*text++ == '\n') *counts++ = on_line, on_line = 0;
      continue;
    }
    const bool negative = *text == '-';
    text += negative;
    if (*text == '0' && unsigned(text[1] - '0') < 10) return false;
    unsigned long long digits = 0;
    int length = 0;
    double scale = 1;
    for (; unsigned(*text - '0') < 10; ++length) digits = 10 * digits + (*text++ - '0');
    if (*text == '.')
      for (++text; unsigned(*text - '0') < 10; ++length)
        digits = 10 * digits + (*text++ - '0'), scale *= 10;
    if (length == 0 || length > 18 || !parts(*text) || (real && digits >> 53)) return false;
    const long long value = negative ? -(long long)digits : (long long)digits;
    // Both operands are exact, so the quotient is the nearest double, as strtod would give.
    if (real) {
      *real++ = double(value) / scale;
    } else {
      *whole++ = value;
    }
    ++on_line;
  }
  return true;
}
