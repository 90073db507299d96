#include "pg/live/store/track_settings.h"

namespace lss {
namespace {

// Null if the argument is another setting.
char* value_of(char* argument, std::string_view setting) {
  return std::string_view(argument).starts_with(setting) ? argument + setting.size() : nullptr;
}

std::int64_t micros(const char* text, std::int64_t most) {
  return std::clamp<std::int64_t>(strtoll(text, nullptr, 10), 0, most);
}

}  // namespace

TrackSettings TrackSettings::of(const Trigger& trigger) {
  TrackSettings settings{.constraint = trigger.tgargs[0],
                         .max_lag = micros(trigger.tgargs[1], kMaxLag),
                         .search_path = trigger.tgargs[2]};
  for (char* argument : std::span(trigger.tgargs, trigger.tgnargs).subspan(kFewestArguments)) {
    settings.has_inbox |= strcmp(argument, "inbox") == 0;
    if (const char* name = value_of(argument, "carry=")) settings.carry_too(name);
    if (const char* name = value_of(argument, "time=")) settings.time_column = name;
    if (const char* ahead = value_of(argument, "ahead=")) {
      settings.max_ahead = micros(ahead, kMaxAhead);
    }
  }
  return settings;
}

const char* TrackSettings::arguments_sql() const {
  const char* sql = psprintf("%s, '%lld', %s", quote_literal_cstr(constraint),
                             static_cast<long long>(max_lag), quote_literal_cstr(search_path));
  const auto add = [&](const char* argument) {
    sql = psprintf("%s, %s", sql, quote_literal_cstr(argument));
  };
  if (has_inbox) add("inbox");
  for (const char* name : items<char>(carry)) add(psprintf("carry=%s", name));
  if (time_column != nullptr) add(psprintf("time=%s", time_column));
  if (max_ahead != kUsualAhead) add(psprintf("ahead=%lld", static_cast<long long>(max_ahead)));
  return sql;
}

bool TrackSettings::carries(std::string_view column) const {
  return std::ranges::any_of(items<char>(carry), [&](const char* name) { return column == name; });
}

void TrackSettings::carry_too(const char* column) {
  if (!carries(column)) carry = lappend(carry, pstrdup(column));
}

}  // namespace lss
