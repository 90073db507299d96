#pragma once

namespace lss {

void install_executor_hook();

}  // namespace lss
