// Any bytes are either refused with a FeedError or give a feed that keeps its promises.
#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "stdw/feed/feed.h"

namespace {

void check(const std::string& bytes, bool skip_bad, const stdw::FeedColumns& columns = {}) {
  stdw::FeedOptions options;
  options.columns = columns;
  options.ais_codes = true;
  options.skip_bad = skip_bad;
  options.motion = true;
  stdw::Feed feed;
  try {
    feed = stdw::parse_feed(bytes, options);
  } catch (const stdw::FeedError&) {
    return;
  }
  double previous = -HUGE_VAL;
  for (const stdw::FeedReport& report : feed.reports) {
    if (report.object >= feed.objects.size() || !std::isfinite(report.time) ||
        report.time < previous || !std::isfinite(report.x) || !std::isfinite(report.y) ||
        !(report.radius >= 0) || !std::isfinite(report.speed.value_or(0)) ||
        !std::isfinite(report.course.value_or(0))) {
      std::abort();
    }
    previous = report.time;
  }
  if (feed.reports.empty()) {
    std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  check(bytes, false);
  // With a header given, the fuzzer reaches the rows at once.
  check("id;time;x;y;radius;speed;course\n" + bytes, true);
  check("id,lon,lat,time\na,1,2," + bytes, false);
  check("id,imei,lon,lat,time\n" + bytes, true);
  check(bytes, true, {"none", "3", "1", "2", ""});
  return 0;
}
