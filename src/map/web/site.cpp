#include "map/web/site.h"

#include <fmt/core.h>
#include <unistd.h>

#include <utility>

#include "map/json.h"
#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace lssmap {
namespace {

constexpr const char* kJson = "application/json";

struct Asset {
  std::string_view path;
  const char* text;
};

// The files of src/map/page, and Leaflet's.
constexpr Asset kAssets[] = {
#include "map_page.inc"
};

Response asset(std::string_view path) {
  for (const Asset& each : kAssets) {
    if (each.path != path) continue;
    const char* type = path.ends_with(".js")    ? "text/javascript"
                       : path.ends_with(".css") ? "text/css"
                       : path.ends_with(".svg") ? "image/svg+xml"
                                                : "text/html";
    return {.type = fmt::format("{}; charset=utf-8", type), .body = each.text};
  }
  throw Refusal(404, "there is no such page");
}

// Takes a number, and the separator after it, off the front of `text`.
template <typename Number>
Number take(std::string_view& text, char separator = ',') {
  Number number{};
  const char* last = text.data() + text.size();
  const auto [end, error] = std::from_chars(text.data(), last, number);
  if (error != std::errc() || end == last || *end != separator)
    throw Refusal(400, "a number in the request cannot be read");
  text = {end + 1, last};
  return number;
}

// Only frames that the page could have chosen are read.
int checked_frame(const Catalog& catalog, int frame) {
  const auto has_it = [&](const auto& layer) { return layer->column.srid == frame; };
  if (frame != 0 && frame != kLonLat && std::ranges::none_of(catalog.layers, has_it)) {
    throw Refusal(404, fmt::format("no layer has the SRID {}", frame));
  }
  return frame;
}

const Layer& checked_layer(const Catalog& catalog, const std::string& id) {
  const Layer* layer = catalog.find(id);
  if (layer == nullptr) throw Refusal(404, "there is no such layer");
  return *layer;
}

// rows=SLOT,FRAME,X0,Y0,X1,Y1,LAYER and events=SLOT,FRAME,GENERATION.SEQ,LAYER
std::vector<Wish> wishes_in(const Request& request, const Catalog& catalog) {
  std::vector<Wish> wishes;
  for (const auto& [name, value] : request.query.all) {
    if (name != "rows" && name != "events") continue;
    if (wishes.size() == kMaxSlots)
      throw Refusal(400, fmt::format("a page may have {} layers and lists of events", kMaxSlots));
    std::string_view rest = value;
    Wish& wish = wishes.emplace_back();
    wish.slot = take<int>(rest);
    wish.frame = checked_frame(catalog, take<int>(rest));
    if (name == "rows") {
      const Box box{take<double>(rest), take<double>(rest), take<double>(rest), take<double>(rest)};
      const Box world{-kMaxCoordinate, -kMaxCoordinate, kMaxCoordinate, kMaxCoordinate};
      if (!world.holds(box) || !(std::min(box.width(), box.height()) > 1 / kMaxCoordinate)) {
        throw Refusal(400, "a window is empty or too large");
      }
      wish.window = box;
    } else {
      wish.cursor = {take<std::int64_t>(rest, '.'), take<std::int64_t>(rest)};
      if (wish.cursor.seq < 0) throw Refusal(400, "a cursor is negative");
    }
    wish.layer = rest;
    if (!checked_layer(catalog, wish.layer).watch && !wish.window)
      throw Refusal(400, "only a watch has events");
  }
  return wishes;
}

std::string random_id() {
  std::array<std::uint64_t, 2> bits{};
  if (getentropy(bits.data(), sizeof bits) != 0)
    throw Refusal(500, "the system gives no random numbers");
  return fmt::format("{:016x}{:016x}", bits[0], bits[1]);
}

}  // namespace

std::string tile_source(const std::string& url) {
  const std::size_t start = url.starts_with("https://") ? 8 : url.starts_with("http://") ? 7 : 0;
  std::string source = url.substr(0, url.find('/', start));
  if (source.compare(start, 4, "{s}.") == 0) source.replace(start, 3, "*");
  std::string rest = url;
  bool has_all = true;
  for (const char* field : {"{z}", "{x}", "{y}"}) {
    stdw::feed::replace_all(rest, "{-y}", "{y}");
    has_all = has_all && rest.find(field) != std::string::npos;
  }
  for (const char* field : {"{z}", "{x}", "{y}", "{s}", "{r}"})
    stdw::feed::replace_all(rest, field, "");
  if (start == 0 || source.size() == start || !has_all || rest.find('{') != std::string::npos ||
      stdw::feed::lower(source).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-:*",
                                                  start) != std::string::npos) {
    throw stdw::Error(fmt::format(
        "--tiles: {} is not a URL such as https://tiles.example.org/{{z}}/{{x}}/{{y}}.png",
        stdw::feed::shown(url)));
  }
  return source;
}

// A viewer's place among the others, for as long as its stream lasts.
class Site::Seat {
 public:
  explicit Seat(Site& site) : viewer(site.hub_), site_(site) {
    const std::lock_guard lock(site_.mutex_);
    if (const std::size_t most = site_.hub_.source().limits.viewers;
        site_.viewers_.size() >= most) {
      throw Refusal(
          503,
          fmt::format("lss-map has its {} viewers; close a page, or raise --max-viewers", most));
    }
    site_.viewers_[id] = &viewer;
    site_.hub_.set_watched(true);
  }

  ~Seat() {
    const std::lock_guard lock(site_.mutex_);
    site_.viewers_.erase(id);
    site_.hub_.set_watched(!site_.viewers_.empty());
  }

  const std::string id = random_id();
  Viewer viewer;

 private:
  Site& site_;
};

Site::Site(Hub& hub, const Gate& gate, PageOptions page)
    : hub_(hub),
      gate_(gate),
      page_(std::move(page)),
      policy_(fmt::format(
          "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self';"
          " img-src 'self' data: {}; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
          page_.tiles.empty() ? "" : tile_source(page_.tiles))) {}

Response Site::serve(const Request& request) {
  Response response;
  try {
    response = route(request);
  } catch (const Refusal& refusal) {
    response = {.status = refusal.status, .body = refusal.what() + std::string("\n")};
  } catch (const DatabaseError& error) {
    response = {.status = 503, .body = error.summary + '\n'};
  }
  response.headers.all.insert(response.headers.all.end(), {{"Content-Security-Policy", policy_},
                                                           {"X-Content-Type-Options", "nosniff"},
                                                           {"Referrer-Policy", "strict-origin"},
                                                           {"Cache-Control", "no-store"}});
  return response;
}

Response Site::route(const Request& request) {
  if (auto response = gate_.admit(request)) return *response;
  if (request.path == "/stream") return stream(request);
  if (request.path == "/look") return look(request);
  if (request.path == "/extent") return extent(request);
  if (request.path == "/row") return row(request);
  return asset(request.path == "/" ? "/index.html" : request.path);
}

Response Site::stream(const Request& request) {
  const std::vector<Wish> wishes = wishes_in(request, *hub_.source().catalog.get());
  const auto seat = std::make_shared<Seat>(*this);
  seat->viewer.want(wishes);
  const Limits& limits = hub_.source().limits;
  std::string hello = message(
      "hello",
      fmt::format(
          R"({{"viewer":"{}","tiles":{},"attribution":{},"layout":{},"maxRows":{},"maxVertices":{},"forecast":{}}})",
          seat->id, json::quote(page_.tiles), json::quote(page_.attribution),
          json::quote(page_.layout), limits.rows, kMaxVertices, limits.forecast));
  return {.type = "text/event-stream",
          .headers = {{{"X-Accel-Buffering", "no"}}},  // for nginx
          .stream = [seat, hello]() mutable {
            return hello.empty() ? seat->viewer.next() : std::exchange(hello, "");
          }};
}

Response Site::look(const Request& request) {
  const std::vector<Wish> wishes = wishes_in(request, *hub_.source().catalog.get());
  const std::lock_guard lock(mutex_);
  const auto found = viewers_.find(request.query.get("viewer"));
  if (found == viewers_.end()) throw Refusal(410, "this viewer's stream has ended");
  found->second->want(wishes);
  return {.type = kJson, .body = "{}"};
}

Response Site::extent(const Request& request) {
  const auto catalog = hub_.source().catalog.get();
  const std::string frame = request.query.get("frame") + ',';
  std::string_view rest = frame;
  const Box box = LayerQueries(hub_.source().layers, *catalog,
                               checked_layer(*catalog, request.query.get("layer")),
                               checked_frame(*catalog, take<int>(rest)))
                      .extent();
  return {.type = kJson,
          .body = box.is_empty() ? "null"
                                 : fmt::format("[{},{},{},{}]", box.x0, box.y0, box.x1, box.y1)};
}

Response Site::row(const Request& request) {
  const auto catalog = hub_.source().catalog.get();
  const std::string id = request.query.get("layer");
  const Layer& layer = checked_layer(*catalog, id);
  if (layer.watch) throw Refusal(400, "a watch has no rows to show");
  try {
    const Result result =
        LayerQueries(hub_.source().layers, *catalog, layer, 0).row(request.query.get("key"));
    if (result.rows() > 0) {
      std::string list;
      for (int i = 0; i < result.columns(); ++i) {
        json::append_item(
            list, fmt::format("[{},{}]", json::quote(layer.columns.at(i)),
                              result.is_null(0, i) ? "null" : json::quote(result.value(0, i))));
      }
      return {.type = kJson,
              .body = fmt::format(R"({{"columns":[{}],"several":{}}})", list, result.rows() > 1)};
    }
  } catch (const DatabaseError& error) {
    if (!error.state.starts_with("22")) throw;  // or else the key is not of its column's type
  }
  throw Refusal(404, "The row is no longer there.");
}

}  // namespace lssmap
