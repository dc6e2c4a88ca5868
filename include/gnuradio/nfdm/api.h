// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_nfdm_EXPORTS
#define NFDM_API __GR_ATTR_EXPORT
#else
#define NFDM_API __GR_ATTR_IMPORT
#endif
