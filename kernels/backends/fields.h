// This lets Python pass a kernel's arguments by name. A struct of arguments lists its members with
// GG_FIELDS, and the compiled kernel then describes itself with a text such as
//
// batch{formulation{n:n x:4 }}steps:n
//
// The letter after a colon is n for a number, or else the size of what a pointer points to.
#pragma once

#include "backends/platform.h"

#define GG_FIELDS(...) \
  GG_FN void describe(Layout& layout) const { layout.members(#__VA_ARGS__, __VA_ARGS__); }

namespace gg {

constexpr int kLayoutBytes = 2048;

struct Layout {
  char* text;
  const char* expected;  // The next member lies here, if the lists are complete and in order.

  template <class... Members>
  GG_FN void members(const char* names, const Members&... each) {
    ((name(names), add(each)), ...);
  }

  GG_FN void name(const char*& names) {
    while (*names == ',' || *names == ' ') ++names;
    GG_ROLLED
    while (*names && *names != ',') *text++ = *names++;
  }

  GG_FN void word(const void* at, char letter) {
    *text++ = ':';
    *text++ = at == expected ? letter : '?';
    *text++ = ' ';
    expected += 8;
  }

  GG_FN void add(const i64& number) { word(&number, 'n'); }

  template <class T>
  GG_FN void add(T* const& array) {
    word(&array, char('0' + sizeof(T)));
  }

#ifdef GG_DEVICE
  template <class T>
  GG_FN void add(const ReadOnly<T>& array) {
    add(array.at);
  }
#endif

  template <class T>
  GG_FN void add(const T& nested) {
    *text++ = '{';
    nested.describe(*this);
    *text++ = '}';
  }
};

// A question mark in the text means that GG_FIELDS omits a member or lists it out of order.
template <class Kernel>
GG_FN void describe(char* text) {
  const Kernel kernel{};
  const char* const begin = reinterpret_cast<const char*>(&kernel);
  Layout layout{text, begin};
  kernel.describe(layout);
  if (layout.expected != begin + sizeof(Kernel)) *layout.text++ = '?';
  *layout.text = 0;
}

}  // namespace gg
