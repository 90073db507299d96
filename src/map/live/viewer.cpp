#include "map/live/viewer.h"

#include <fmt/core.h>

#include "map/json.h"

namespace lssmap {
namespace {

// A tick sets the page's clock, and shows either end that the other is still there.
constexpr double kTickSeconds = 1;

}  // namespace

std::string message(std::string_view name, std::string_view json) {
  return fmt::format("event: {}\ndata: {}\n\n", name, json);
}

// A wish, and what has been sent for it.
struct Viewer::Slot {
  explicit Slot(Order given) : order(std::move(given)) {}
  ~Slot() {
    if (order.rows) order.rows->leave(this);
  }

  void send_rows(std::string& out) {
    const auto state = order.rows->state();
    const Sight now{state->serving(*order.wish.window), *order.wish.window};
    if (now.snapshot && (now.snapshot != sight.snapshot || now.window != sight.window)) {
      for (const std::string& part : changes(order.wish.slot, sight, now, !sight.snapshot)) {
        out += message("rows", part);
      }
      sight = now;
    }
    send_problem(out, state->problem);
  }

  void send_events(std::string& out) {
    const int slot = order.wish.slot;
    const std::string events = order.watch->events_after(order.wish.cursor);
    if (!events.empty()) out += message("events", fmt::format(R"({{"slot":{},{}}})", slot, events));
    if (const auto now = order.watch->forecast(); *now != forecast && !now->empty()) {
      forecast = *now;
      out += message("forecast", fmt::format(R"({{"slot":{},"rows":{}}})", slot, forecast));
    }
    send_problem(out, order.watch->problem());
  }

  void send_problem(std::string& out, const std::string& now) {
    if (now == problem) return;
    problem = now;
    out += message("problem",
                   fmt::format(R"({{"slot":{},"text":{}}})", order.wish.slot, json::quote(now)));
  }

  Order order;
  Sight sight;
  std::string forecast;
  std::string problem;
};

Viewer::Viewer(Hub& hub) : hub_(hub) {}

Viewer::~Viewer() = default;

void Viewer::want(const std::vector<Wish>& wishes) {
  std::vector<Order> orders;
  for (const Wish& wish : wishes) {
    orders.push_back({wish, wish.window ? hub_.rows(wish.layer, wish.frame) : nullptr,
                      wish.window ? nullptr : hub_.watch(wish.layer, wish.frame)});
  }
  const std::lock_guard lock(mutex_);
  orders_ = std::move(orders);
  hub_.source().changed.ring();
}

// A slot that stays keeps what it has sent, so a pan brings only the rows that come into view.
void Viewer::take_orders() {
  const std::lock_guard lock(mutex_);
  if (!orders_) return;
  std::map<int, std::unique_ptr<Slot>> slots;
  for (const Order& order : *orders_) {
    std::unique_ptr<Slot> slot = std::move(slots_[order.wish.slot]);
    if (!slot || slot->order.rows != order.rows || slot->order.watch != order.watch) {
      slot = std::make_unique<Slot>(order);
    }
    slot->order.wish.window = order.wish.window;
    if (order.rows) order.rows->look(slot.get(), *order.wish.window);
    slots[order.wish.slot] = std::move(slot);
  }
  slots_ = std::move(slots);
  orders_.reset();
}

void Viewer::send_status(std::string& out) {
  const std::string outage = hub_.outage();
  if (!since_tick_ || since_tick_->seconds() >= kTickSeconds || outage != outage_) {
    since_tick_.emplace();
    outage_ = outage;
    out += message(
        "tick", fmt::format(R"({{"now":{:.3f},"outage":{}}})", hub_.now(), json::quote(outage_)));
  }
  const auto catalog = hub_.source().catalog.get();
  if (catalog != catalog_ && (!catalog_ || catalog->json != catalog_->json))
    out += message("catalog", catalog->json);
  catalog_ = catalog;
}

std::string Viewer::next() {
  Bell& changed = hub_.source().changed;
  for (double patience = 0; !hub_.is_closed(); patience = kTickSeconds - since_tick_->seconds()) {
    heard_ = changed.wait(heard_, patience);
    take_orders();
    std::string out;
    send_status(out);
    for (const auto& [number, slot] : slots_) {
      slot->order.rows ? slot->send_rows(out) : slot->send_events(out);
    }
    if (!out.empty()) return out;
  }
  return "";
}

}  // namespace lssmap
