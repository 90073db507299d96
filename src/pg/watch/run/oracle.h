// The evaluator's questions, put to PostGIS and to the user's conditions.
#pragma once

#include "pg/base/server.h"

#include "pg/watch/run/chooser.h"
#include "pg/watch/run/shield.h"

namespace lss {

class PostgisOracle final : public watch::Oracle {
 public:
  explicit PostgisOracle(const Definition& definition);

  Shield& shield() { return shield_; }
  // The SRID of the watch, and the first other one that a row has had.
  std::optional<std::pair<std::int32_t, std::int32_t>> mixed_srids() const { return mixed_srids_; }
  // If no column's type names the SRID, this is to be called for all shapes as they are loaded.
  void count_srid(const FieldValue& shape);
  std::size_t groups() const { return chooser_.groups(); }
  bool may_have_wrong_srid() const { return mixed_srids_ && !is_srid_declared_; }

  watch::Answer<watch::Space> space_of(watch::Side side, std::int32_t given) override;
  watch::Answer<std::optional<std::uint32_t>> group_of(watch::Side side, const watch::Rows& rows,
                                                       watch::RowNumber row) override;
  watch::Trouble check_validity(watch::Side side, Bytes shape) override;
  watch::Trouble trouble(const char* text) override { return shield_.trouble(text); }
  watch::Answer<std::optional<Box>> geocentric_box(watch::Side side, Bytes shape) override;
  watch::Answer<bool> within(Bytes a, Bytes b, double distance) override;
  watch::Answer<bool> passes(Bytes from, Bytes to, Bytes b, double distance) override;
  watch::Answer<double> distance(Bytes a, Bytes b) override;
  bool precedes(Bytes key, Bytes other_key) override;

 private:
  // Each keeps the caches that PostGIS builds for a shape that comes again.
  struct Measures {
    FmgrInfo intersects{};
    FmgrInfo within{};
    FmgrInfo distance{};
  };

  static void look_up(Measures& measures, Oid type);
  std::int32_t compared_srid(std::int32_t srid) const;
  bool is_on_globe(double distance) const;
  Datum as_compared(Datum shape, bool is_geography, bool on_globe);
  bool meets(Datum a, bool a_is_geography, Bytes b, double distance);
  watch::Space find_space(std::int32_t srid) const;

  const Definition& definition_;
  Shield shield_;
  Chooser chooser_;
  std::array<bool, 2> is_geography_{};
  std::optional<std::int32_t> srid_;
  bool is_srid_declared_ = false;
  std::int64_t srid_lead_ = 0;
  std::optional<watch::Space> space_;
  std::optional<std::pair<std::int32_t, std::int32_t>> mixed_srids_;
  Oid key_type_;
  Measures plane_;
  Measures globe_;
  FmgrInfo to_geography_{};
  FmgrInfo to_geometry_{};
  FmgrInfo make_line_{};
  FmgrInfo validity_{};
};

}  // namespace lss
