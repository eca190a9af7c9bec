// Whole matrices of distances and of the kernel, for the solvers that factorise.
#pragma once

#include "cloud.h"
#include "team.h"

namespace magscale {

// A row of distances to the cloud's points for each target, or by default for each of its own.
void measure_matrix(const Cloud& cloud, const Cloud* targets, double* out, const Team& team);

// exp(-scale d) for `count` distances, or with a positive `level`, 1 - saturation / level.
void system_entries(const double* distances, int64_t count, double scale, double level, double* out,
                    const Team& team);

}  // namespace magscale
