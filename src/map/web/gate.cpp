#include "map/web/gate.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "map/bounds.h"
#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace lssmap {
namespace {

constexpr std::size_t kShortestToken = 16;
constexpr std::size_t kLongestToken = 256;
constexpr const char* kTokenCharacters =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_.";
constexpr const char* kTokenHint = "export LSS_MAP_TOKEN=$(openssl rand -hex 16)";

// A tunnel or a container may change the port, and no other site can be behind the same name.
std::string without_port(const std::string& host) {
  const std::size_t last = host.find_last_not_of("0123456789");
  return last != std::string::npos && host[last] == ':' ? host.substr(0, last) : host;
}

bool is_ip_address(const std::string& host) {
  in6_addr ignored{};
  return host.starts_with('[') && host.ends_with(']')
             ? inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &ignored) == 1
             : inet_pton(AF_INET, host.c_str(), &ignored) == 1;
}

}  // namespace

Gate::Gate(const Listener& listener, std::string token, std::vector<std::string> hosts)
    : listener_(listener), token_(std::move(token)), hosts_(std::move(hosts)) {
  if (token_.empty() && (!listener.is_loopback() || !hosts_.empty())) {
    throw stdw::Error(fmt::format(
        "{} needs a token, since other machines could then reach lss-map; make one with: {}",
        listener.is_loopback() ? "--allow-host" : "listening on " + listener.host(), kTokenHint));
  }
  if (!token_.empty() && (token_.size() < kShortestToken || token_.size() > kLongestToken ||
                          token_.find_first_not_of(kTokenCharacters) != std::string::npos)) {
    throw stdw::Error(fmt::format(
        "a token has {} to {} letters, digits, dots, hyphens or underscores; make one with: {}",
        kShortestToken, kLongestToken, kTokenHint));
  }
  hosts_.insert(hosts_.end(), {"localhost", "127.0.0.1", "[::1]", listener.host()});
  std::array<char, 256> machine{};
  if (!listener.is_loopback() && gethostname(machine.data(), machine.size() - 1) == 0)
    hosts_.emplace_back(machine.data());
  for (std::string& host : hosts_) host = without_port(stdw::feed::lower(host));
}

bool Gate::is_own(const std::string& host) const {
  const std::string name = without_port(host);
  return std::ranges::count(hosts_, name) > 0 || (!listener_.is_loopback() && is_ip_address(name));
}

// Its time does not depend on where the two differ.
bool Gate::is_token(std::string_view given) const {
  if (given.size() != token_.size()) return false;
  unsigned difference = 0;
  for (std::size_t i = 0; i < given.size(); ++i)
    difference |= static_cast<unsigned char>(given[i] ^ token_[i]);
  return difference == 0;
}

std::optional<Response> Gate::admit(const Request& request) const {
  const std::string host = stdw::feed::lower(request.headers.get("host"));
  if (!is_own(host))
    throw Refusal(403, "lss-map does not answer to this host name; see --allow-host");
  const std::string origin = stdw::feed::lower(request.headers.get("origin"));
  const std::string site = request.headers.get("sec-fetch-site");
  const bool is_link = request.path == "/" && request.headers.get("sec-fetch-mode") == "navigate";
  if ((!origin.empty() && origin != "http://" + host && origin != "https://" + host) ||
      (!site.empty() && site != "same-origin" && site != "none" && !is_link)) {
    throw Refusal(403, "lss-map does not answer the pages of other sites");
  }
  if (request.method != "GET") throw Refusal(405, "lss-map is read-only, and takes only GET");
  if (token_.empty()) return std::nullopt;

  // A browser shares cookies among the ports of a host.
  const std::string cookie = fmt::format("lss_map_{}", listener_.port());
  if (request.path == "/" && is_token(request.query.get("token"))) {
    return Response{.status = 303,
                    .headers = {{{"Location", "./"},
                                 {"Set-Cookie",
                                  fmt::format("{}={}; HttpOnly; SameSite=Lax", cookie, token_)}}}};
  }
  const std::string bearer = request.headers.get("authorization");
  if (is_token(request.cookies.get(cookie)) ||
      (bearer.starts_with("Bearer ") && is_token(bearer.substr(7))))
    return std::nullopt;
  throw Refusal(401, "lss-map needs its token; add ?token=... to the address, before any #");
}

}  // namespace lssmap
