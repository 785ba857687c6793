// This header includes the AVX2 intrinsics, if the processor has them.
#pragma once

#include "backends/platform.h"

#if !defined(GG_DEVICE) && defined(__AVX2__)
#if defined(__GNUC__) && !defined(__clang__)
// GCC takes half a second over the AVX-512 parts of immintrin.h, a third of a kernel's compile
// time. It lets the parts be included one by one if this guard is defined.
#define _IMMINTRIN_H_INCLUDED
#include <smmintrin.h>
// Each of these needs the one before.
#include <avxintrin.h>
// The comments keep clang-format from sorting them.
#include <avx2intrin.h>
#else
#include <immintrin.h>
#endif
#endif
