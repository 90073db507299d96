#include "pg/live/store/budget.h"

#include <sys/statvfs.h>

#include "pg/live/store/registry.h"

extern "C" {
#include "storage/dsm_impl.h"
#include "utils/guc.h"
}

namespace lss {
namespace {

constexpr std::uint64_t kMegabyte = 1U << 20U;

int cap_kilobytes = 1024 * 1024;

std::uint64_t cap() { return static_cast<std::uint64_t>(cap_kilobytes) * 1024; }

// A container often has only 64 MB in /dev/shm, and the area raises an error when the system
// refuses it a segment. Its next segment is never larger than all that it has.
bool system_has_room(std::uint64_t used) {
  struct statvfs device {};
  return dynamic_shared_memory_type != DSM_IMPL_POSIX || statvfs("/dev/shm", &device) != 0 ||
         device.f_blocks == 0 || device.f_bavail * device.f_frsize >= used + 8 * kMegabyte;
}

}  // namespace

void define_filter_memory() {
  DefineCustomIntVariable("lss.filter_memory", "Caps the shared memory that holds positions.",
                          "Beyond it, lss.report writes to the table.", &cap_kilobytes,
                          cap_kilobytes, 0, MAX_KILOBYTES, PGC_SUSET, GUC_UNIT_KB, nullptr, nullptr,
                          nullptr);
}

dsa_pointer allocate_within_budget(std::size_t bytes, Need need) {
  std::atomic<std::uint64_t>& used = registry().bytes;
  const std::uint64_t before = used.load();
  const std::uint64_t after = before + bytes;
  dsa_pointer memory = InvalidDsaPointer;
  if (need == Need::kPastTheCap ||
      (after <= cap() && (after / kMegabyte == before / kMegabyte || system_has_room(after)))) {
    memory = dsa_allocate_extended(shared_area(), bytes,
                                   DSA_ALLOC_HUGE | DSA_ALLOC_NO_OOM | DSA_ALLOC_ZERO);
  }
  if (DsaPointerIsValid(memory)) {
    used += bytes;
  } else if (need == Need::kMust) {
    registry().refused_bytes = bytes;
  }
  return memory;
}

const char* lack_of_memory() {
  const std::uint64_t refused = registry().refused_bytes;
  const std::uint64_t wanted = registry().bytes + std::max<std::uint64_t>(refused, 1);
  if (wanted > cap()) {
    return "lss.filter_memory is used up, so the reports of further objects are written";
  }
  return refused > 0 && !system_has_room(wanted)
             ? "/dev/shm is nearly full, so the reports of further objects are written"
             : nullptr;
}

void free_within_budget(dsa_pointer memory, std::size_t bytes) {
  dsa_free(shared_area(), memory);
  registry().bytes -= bytes;
}

}  // namespace lss
