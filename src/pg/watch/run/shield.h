// Runs calls that may raise an error, such as a user's condition, and turns the error into a
// trouble of one row. All calls share one subtransaction, which is begun anew only after an error.
#pragma once

#include "pg/base/server.h"

#include "core/watch/rule.h"

extern "C" {
#include "utils/resowner.h"
}

namespace lss {

class Shield {
 public:
  // `body` runs in a memory context that is reset for the next call. It is run again if it is
  // cancelled in a background process, since the evaluator cannot stop in the middle of a round.
  template <class Body>
  watch::Trouble run(const char* what, Body body) {
    return run(
        what, [](void* it) { (*static_cast<Body*>(it))(); }, &body);
  }
  // In a user's transaction, all use of the evaluator has to be within this. It ends the
  // subtransaction also if `body` fails, or whoever handles the error would roll back the wrong
  // one.
  template <class Body>
  void around(Body body) {
    around([](void* it) { (*static_cast<Body*>(it))(); }, &body);
  }
  // Ends the subtransaction. To be called before anything is written.
  void lower();
  // After the whole transaction has been rolled back.
  void forget() { is_raised_ = false; }

  watch::Trouble trouble(const char* text);
  const char* text_of(watch::Trouble trouble) const { return texts_[trouble - 1]; }

 private:
  static MemoryContext new_call_memory();
  watch::Trouble run(const char* what, void (*body)(void*), void* state);
  void around(void (*body)(void*), void* state);
  ErrorData* catch_error();
  ErrorData* attempt(void (*body)(void*), void* state);

  MemoryContext memory_ = CurrentMemoryContext;
  MemoryContext call_memory_ = new_call_memory();
  Vector<const char*> texts_;
  bool is_raised_ = false;
  ResourceOwner outer_owner_ = nullptr;
};

}  // namespace lss
