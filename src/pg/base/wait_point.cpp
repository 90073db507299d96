#include "pg/base/wait_point.h"

extern "C" {
#include "common/hashfn.h"
#include "storage/lock.h"
}

namespace lss {

void wait_while_held(const char* point) {
  constexpr uint32 kFirstKey = 0x6C7373;  // "lss"
  constexpr uint16 kTwoKeys = 2;          // as pg_advisory_lock(integer, integer) marks its locks
  LSS_ASSERT(holds_no_page_lock());
  LOCKTAG tag;
  SET_LOCKTAG_ADVISORY(
      tag, MyDatabaseId, kFirstKey,
      hash_bytes(reinterpret_cast<const unsigned char*>(point), static_cast<int>(strlen(point))),
      kTwoKeys);
  LockAcquire(&tag, ShareLock, true, false);
  LockRelease(&tag, ShareLock, true);
}

}  // namespace lss
