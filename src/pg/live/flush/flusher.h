// The flusher: the service that runs in a database for as long as it has pending positions. It does
// the flushes as they come due, and a last one before it leaves.
#pragma once

namespace lss {

void install_flusher();

}  // namespace lss
