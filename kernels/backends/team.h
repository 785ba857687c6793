// The team is the set of threads that works on one trajectory, or on one tile of lanes.
//
// Every thread of a team runs the same control flow and holds its own, equal copy of each
// scalar. A function that writes to arrays ends with a barrier, so callers may read at once.
#pragma once

#include "backends/warp.h"

#ifdef GG_DEVICE
#include "backends/team_cuda.h"
#else
#include "backends/team_cpu.h"
#endif
