// The architecture, the headers and the metadata. A program of your own includes this first.

#ifndef TWINPATH_TYPES
#define TWINPATH_TYPES

// From this version on, a register or a counter takes an index of any width.
#define V1MODEL_VERSION 20200408
#include <core.p4>
#include <v1model.p4>

#include "target.p4"
#include "../shared/sizes.p4"
#include "../shared/headers.p4"
#include "host_options.p4"
#include "../shared/metadata.p4"

#endif
