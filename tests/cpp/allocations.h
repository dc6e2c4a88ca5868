// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

//! How often this program has asked for memory from the heap.
std::size_t allocations();
