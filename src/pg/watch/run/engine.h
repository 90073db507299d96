// A watch in this process's memory: its evaluator, with the oracle and the ledger that serve it.
//
// It is made by the call that creates the watch, for the first pairs, and then by the database's
// watcher. Everything here runs in a transaction, as the watch's owner.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/run/fingerprint.h"
#include "pg/watch/run/ledger.h"
#include "pg/watch/run/oracle.h"

namespace lss {

void define_watch_memory();

class Engine {
 public:
  // Locks the watched tables, so that the snapshot for `load` can be taken next. It lives in the
  // current memory context, which should be its own, and in which its methods must be called too.
  // The evaluator tells the ledger of its events, unless it is given another listener.
  explicit Engine(Oid watch, watch::Listener* listener = nullptr);

  // That of the watch's creator, for their functions and triggers.
  void use_search_path() const;
  // Reads the tables and the stored pairs, with the active snapshot.
  void load();
  std::size_t bytes() const { return MemoryContextMemAllocated(memory_, true); }
  // Raises past lss.watch_memory.
  void check_memory(std::size_t more = 0) const;
  // Whether it should be loaded anew: it has missed something, or has got worse since `note_start`.
  bool is_out_of_step();
  void note_start();
  // The rows that could not be judged properly, as a sentence; or null.
  const char* describe_troubles();

  const Definition& definition;
  const Fingerprint fingerprint;
  PostgisOracle oracle;
  Ledger ledger;
  watch::Evaluator evaluator;

 private:
  void load(int number);

  MemoryContext memory_ = CurrentMemoryContext;
  std::size_t troubles_at_start_ = 0;
  std::size_t groups_at_start_ = 0;
};

}  // namespace lss
