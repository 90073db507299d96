#pragma once

namespace lss {

// Temporary tables are also dropped without any event trigger.
void install_drop_hook();

}  // namespace lss
