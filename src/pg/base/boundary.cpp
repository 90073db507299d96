#include "pg/base/boundary.h"

#include <sys/mman.h>

#include <memory>

#include "core/host.h"

namespace lss {
namespace {

// Large arrays are read at random places, and with small pages each such read also misses the TLB.
void ask_for_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{2} << 20U;
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr) {
    madvise(memory, bytes - bytes % kHugePage, MADV_HUGEPAGE);
  }
#endif
}

void* allocate(void* arena, std::size_t bytes) {
  void* memory = MemoryContextAllocHuge(static_cast<MemoryContext>(arena), bytes);
  ask_for_huge_pages(memory, bytes);
  return memory;
}

}  // namespace

void install_host() {
  host = {
      .current_arena = []() -> void* { return CurrentMemoryContext; },
      .allocate = allocate,
      .release = [](void* memory) { pfree(memory); },
      .poll = [] { CHECK_FOR_INTERRUPTS(); },
  };
}

Failure current_failure() noexcept {
  try {
    throw;
  } catch (const Error& error) {
    const int code = error.kind() == Error::Kind::kSyntax  ? ERRCODE_INVALID_TEXT_REPRESENTATION
                     : error.kind() == Error::Kind::kLimit ? ERRCODE_PROGRAM_LIMIT_EXCEEDED
                                                           : ERRCODE_INVALID_PARAMETER_VALUE;
    return {code, error.what(), error.hint()};
  } catch (const std::bad_alloc&) {
    return {ERRCODE_OUT_OF_MEMORY, "out of memory", "Free some memory and try again."};
  } catch (...) {
    return {ERRCODE_INTERNAL_ERROR, "unexpected C++ exception in lss", "Please report this."};
  }
}

void raise(const Failure& failure) {
  ereport(ERROR, errcode(failure.code), errmsg("%s", failure.message), errhint("%s", failure.hint));
}

}  // namespace lss
