// What each path of lss-map serves.
#pragma once

#include "map/live/viewer.h"
#include "map/web/gate.h"

namespace lssmap {

struct PageOptions {
  std::string tiles;  // a URL with {z}, {x} and {y}, or empty
  std::string attribution;
  std::string layout;  // of the first sheet, as in the page's address
};

// Where the page may load tiles from, as a content security policy names it. Throws stdw::Error.
std::string tile_source(const std::string& url);

class Site {
 public:
  Site(Hub& hub, const Gate& gate, PageOptions page);

  // For any thread.
  Response serve(const Request& request);

 private:
  class Seat;

  Response route(const Request& request);
  Response stream(const Request& request);
  Response look(const Request& request);
  Response extent(const Request& request);
  Response row(const Request& request);

  Hub& hub_;
  const Gate& gate_;
  const PageOptions page_;
  const std::string policy_;
  std::mutex mutex_;  // for viewers_, and held while one is used from there
  std::map<std::string, Viewer*> viewers_;
};

}  // namespace lssmap
