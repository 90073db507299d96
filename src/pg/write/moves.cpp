#include "pg/write/moves.h"

namespace lss {
namespace {

std::array<MakeMoveListener, Moves::kMostListeners> makers{};

}  // namespace

void listen_to_moves(MakeMoveListener make_listener) {
  const auto free = std::ranges::find(makers, nullptr);
  if (free == makers.end()) elog(ERROR, "lss has too many listeners to moves");
  *free = make_listener;
}

Moves::Moves(const Attachment& attachment, WritePath path) {
  for (const MakeMoveListener make_listener : makers) {
    MoveListener* listener = make_listener == nullptr ? nullptr : make_listener(attachment, path);
    if (listener != nullptr) listeners_[count_++] = listener;
  }
}

}  // namespace lss
