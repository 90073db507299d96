// Services as their clients see them.
#include "pg/jobs/service.h"

#include "pg/base/check.h"
#include "pg/jobs/posts.h"
#include "pg/jobs/process.h"

extern "C" {
#include "access/xlog.h"
#include "utils/timestamp.h"
}

namespace lss {
namespace {

using State = Post::State;

constexpr auto kKinds = static_cast<std::size_t>(ServiceKind::kCount);
// A process starts within milliseconds. One that does not is not waited for by every caller.
constexpr int kStartMs = 3000;
// For PostgreSQL's own launcher, ours, and a worker.
constexpr int kSlotsLeftToOthers = 3;

std::array<Service, kKinds> services{};

Post* post_of(Posts& posts, ServiceKind kind) {
  for (Post& post : posts.all) {
    if (post.state != State::kVacant && post.kind == kind && post.database == MyDatabaseId) {
      return &post;
    }
  }
  return nullptr;
}

// Null if services have all the worker slots that they may take.
Post* vacant_post(Posts& posts) {
  const auto most = std::clamp<std::ptrdiff_t>(max_worker_processes - kSlotsLeftToOthers, 1,
                                               std::ssize(posts.all));
  const std::span<Post> allowed = std::span(posts.all).first(most);
  const auto post = std::ranges::find(allowed, State::kVacant, &Post::state);
  return post == allowed.end() ? nullptr : &*post;
}

// With the lock held. Returns why no process was asked for, or null.
const char* appoint(Posts& posts, ServiceKind kind) {
  Post* post = vacant_post(posts);
  if (post == nullptr) {
    return "other databases have all the worker slots that lss takes; raise max_worker_processes";
  }
  const Appointment appointment{static_cast<std::size_t>(post - posts.all.data()),
                                GetCurrentTimestamp()};
  BackgroundWorker process = describe_restarted_process(service_of(kind).name, "lss_service_main");
  std::memcpy(process.bgw_extra, &appointment, sizeof appointment);
  if (!RegisterDynamicBackgroundWorker(&process, nullptr)) {
    return "no worker slot is free; raise max_worker_processes";
  }
  post->kind = kind;
  post->database = MyDatabaseId;
  post->taken = appointment.taken;
  post->enter(State::kStarting);
  return nullptr;
}

Presence presence_at(const Post& post) {
  const Gate gate(post.open_for, Post::ticket_of(post.kind, MyDatabaseId));
  return {gate, post.since, nullptr};
}

}  // namespace

void Post::enter(State next) {
  LSS_ASSERT(LWLockHeldByMeInMode(&Posts::get().lock, LW_EXCLUSIVE));
  LSS_ASSERT((state == State::kVacant) == (next == State::kStarting));
  // The gate closes before the process looks whether it may leave.
  LSS_ASSERT(state != State::kOpen || next != State::kVacant);
  state = next;
  since = GetCurrentTimestamp();
  open_for = next == State::kOpen ? ticket() : 0;
}

const Service& service_of(ServiceKind kind) { return services[static_cast<std::size_t>(kind)]; }

void define_service(ServiceKind kind, const Service& service) {
  services[static_cast<std::size_t>(kind)] = service;
}

Presence summon(ServiceKind kind) {
  static std::array<const Post*, kKinds> last_seen{};
  const Post*& known = last_seen[static_cast<std::size_t>(kind)];
  if (known != nullptr && known->open_for == Post::ticket_of(kind, MyDatabaseId)) {
    return presence_at(*known);
  }
  if (!IsUnderPostmaster || IsBinaryUpgrade || RecoveryInProgress()) {
    return {.gate = {}, .absence = "the server runs no background workers in this mode"};
  }
  Posts& posts = Posts::get();
  for (;;) {
    LWLockAcquire(&posts.lock, LW_EXCLUSIVE);
    const char* shortage = post_of(posts, kind) == nullptr ? appoint(posts, kind) : nullptr;
    known = post_of(posts, kind);
    const State state = known == nullptr ? State::kVacant : known->state;
    const Presence presence = known == nullptr ? Presence() : presence_at(*known);
    LWLockRelease(&posts.lock);

    const TimestampTz now = GetCurrentTimestamp();
    if (shortage != nullptr) {
      posts.last_shortage = now;
      return {.gate = {}, .absence = shortage};
    }
    if (state == State::kOpen) return presence;
    if (state == State::kAway)
      return {.gate = {}, .absence = "it was stopped, and is not back yet"};
    if (TimestampDifferenceExceeds(presence.since, now, kStartMs)) {
      return {.gate = {}, .absence = "it has not started yet; see the server's log"};
    }
    pg_usleep(1000);
    CHECK_FOR_INTERRUPTS();
  }
}

bool may_be_absent(ServiceKind kind) {
  Posts& posts = Posts::get();
  LWLockAcquire(&posts.lock, LW_SHARED);
  const Post* post = post_of(posts, kind);
  const bool absent = post != nullptr ? post->state != State::kOpen : vacant_post(posts) == nullptr;
  LWLockRelease(&posts.lock);
  return absent;
}

void wake(ServiceKind kind) {
  Posts& posts = Posts::get();
  LWLockAcquire(&posts.lock, LW_SHARED);
  const Post* post = post_of(posts, kind);
  if (post != nullptr && post->latch != nullptr) SetLatch(post->latch);
  LWLockRelease(&posts.lock);
}

}  // namespace lss
