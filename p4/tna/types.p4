// The architecture, the headers and the metadata. A program of your own includes this first.

#ifndef TWINPATH_TYPES
#define TWINPATH_TYPES

#include <core.p4>
#include <tna.p4>

#include "target.p4"
#include "../shared/sizes.p4"
#include "../shared/headers.p4"
#include "host_options.p4"
#include "../shared/metadata.p4"

#endif
