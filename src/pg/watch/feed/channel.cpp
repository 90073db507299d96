#include "pg/watch/feed/channel.h"

#include "pg/live/store/budget.h"

extern "C" {
#include "access/xlog.h"
#include "storage/procarray.h"
#include "utils/timestamp.h"
}

namespace lss {

std::uint64_t Channel::take_ticket() {
  const std::uint64_t ticket = Channels::get().take_ticket().number;
  for (Prepared& it : std::span(prepared).first(prepared_count)) {
    if (TransactionIdIsInProgress(it.xid)) it.after = ticket;
  }
  return ticket;
}

void Channel::append(dsa_pointer fragment) {
  Fragment& it = *at<Fragment>(fragment);
  it.ticket = take_ticket();
  (DsaPointerIsValid(last) ? at<Fragment>(last)->next : first) = fragment;
  last = fragment;
  queued += sizeof(Fragment) + it.size;
  is_stirred = true;
}

// A standby has no writers and no evaluator, and so never comes here.
Channels::Channels() : era_(GetXLogInsertRecPtr()) {
  LWLockInitialize(&lock_, shared_tranche());
  ConditionVariableInit(&news);
}

Channel* Channels::find(Oid watch) const {
  auto* it = at<Channel>(first_);
  while (it != nullptr && (it->watch != watch || it->database != MyDatabaseId)) {
    it = at<Channel>(it->next);
  }
  return it;
}

Channel& Channels::find_or_add(Oid watch) {
  if (Channel* channel = find(watch)) return *channel;
  const dsa_pointer memory = dsa_allocate(shared_area(), sizeof(Channel));
  auto* channel = new (at<Channel>(memory)) Channel();
  channel->database = MyDatabaseId;
  channel->watch = watch;
  channel->next = std::exchange(first_, memory);
  return *channel;
}

void Channels::free_all_but(std::span<const Oid> watches) {
  for (dsa_pointer* link = &first_; DsaPointerIsValid(*link);) {
    Channel& channel = *at<Channel>(*link);
    if (channel.database != MyDatabaseId || std::ranges::count(watches, channel.watch) > 0) {
      link = &channel.next;
      continue;
    }
    while (DsaPointerIsValid(channel.first)) {
      dsa_free(shared_area(), std::exchange(channel.first, at<Fragment>(channel.first)->next));
    }
    dsa_free(shared_area(), std::exchange(*link, channel.next));
  }
}

dsa_pointer new_fragment(CallNumber call, std::size_t room) {
  const dsa_pointer memory =
      dsa_allocate_extended(shared_area(), sizeof(Fragment) + room, DSA_ALLOC_NO_OOM);
  if (DsaPointerIsValid(memory)) {
    new (at<Fragment>(memory)) Fragment{.call = call, .made = GetCurrentTimestamp()};
  }
  return memory;
}

}  // namespace lss
