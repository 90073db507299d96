// How the processes of a parallel scan divide the index among themselves.
//
// Each works out the query's key ranges by itself, and goes through them in order. Before it reads
// any keys it *claims* them: all from the end of the last claim up to a key of its choice. So every
// key has one owner, even if the processes see different layers or leaves.
#pragma once

#include "pg/base/server.h"

#include "core/layer.h"

extern "C" {
#include "storage/spin.h"
}

namespace lss {

// In the shared memory of the query.
class KeyClaims {
 public:
  KeyClaims() { SpinLockInit(&lock_); }

  // The greatest key that has been claimed.
  std::optional<Key> last() {
    SpinLockAcquire(&lock_);
    const std::optional<Key> key = last_;
    SpinLockRelease(&lock_);
    return key;
  }

  // Takes the keys above `after` and up to `upto`. False if another process has claimed some since
  // `last` returned `after`.
  bool claim(std::optional<Key> after, Key upto) {
    SpinLockAcquire(&lock_);
    const bool free = last_ == after;
    if (free) last_ = upto;
    SpinLockRelease(&lock_);
    return free;
  }

 private:
  slock_t lock_{};
  std::optional<Key> last_;
};

}  // namespace lss
