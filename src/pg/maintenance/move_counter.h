// Maintenance listens to moves: it sizes cells by how far objects go, and is due after so many.
#pragma once

namespace lss {

void install_move_counter();

}  // namespace lss
