#pragma once

#include "pg/base/server.h"

#include "core/layout.h"

namespace lss {

// A layout without layers if none is stored.
Layout load_layout(Oid relid, AttrNumber iv, int dims);
// Writers take it up once the transaction has committed. Callers must exclude each other.
void store_layout(Oid relid, AttrNumber iv, const Layout& layout);

}  // namespace lss
