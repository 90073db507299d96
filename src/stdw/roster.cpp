#include "stdw/roster.h"

namespace stdw {

void Roster::add() {
  const std::uint32_t set = set_of(false, false);
  entries_.push_back({0, set, static_cast<std::uint32_t>(sets_.at(set).size())});
  sets_.at(set).push_back(static_cast<ObjectId>(entries_.size()));
}

void Roster::modify(ObjectId id, bool living) {
  Entry& entry = entries_[id - 1];
  ++entry.modifications;
  const std::uint32_t set =
      set_of(living, modifications_ != 0 && entry.modifications >= modifications_);
  if (set == entry.set) {
    return;
  }
  std::vector<ObjectId>& from = sets_.at(entry.set);
  from[entry.place] = from.back();
  entries_[from.back() - 1].place = entry.place;
  from.pop_back();
  entry.set = set;
  entry.place = static_cast<std::uint32_t>(sets_.at(set).size());
  sets_.at(set).push_back(id);
}

ObjectId Roster::draw(Random& random, bool living, bool prefer_complete) const {
  const bool complete = count(living, prefer_complete) > 0 ? prefer_complete : !prefer_complete;
  const std::vector<ObjectId>& set = sets_.at(set_of(living, complete));
  return set[random.below(set.size())];
}

ObjectId Roster::draw_living(Random& random) const {
  return draw(random, true, random.below(living()) < count(true, true));
}

}  // namespace stdw
