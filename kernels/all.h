// Every model and algorithm. catalog.json lists the combinations that are built.
#pragma once

#include "construction/sample_greedy.h"
#include "construction/semi_greedy.h"
#include "problems/quadratic.h"
#include "relinking/components.h"
#include "relinking/path.h"
#include "search/best.h"
#include "search/lanes.h"
#include "search/sweeps.h"
#include "search/tabu.h"
