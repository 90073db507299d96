// With lss preloaded, watches go on by themselves after a start, a crash or a promotion.
#pragma once

namespace lss {

// While the server loads its shared_preload_libraries.
void register_resumer();

}  // namespace lss
