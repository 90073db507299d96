// Decides who is served. A browser sends requests for any site that it shows, also to loopback, and
// such a site can point a name of its own at this machine. So Host and Origin are checked too.
#pragma once

#include <optional>

#include "map/web/http.h"

namespace lssmap {

class Gate {
 public:
  // `hosts` are further names that the Host header may have. Throws stdw::Error if the token is
  // weak, or is missing where it is needed.
  Gate(const Listener& listener, std::string token, std::vector<std::string> hosts);

  // Throws Refusal. Returns a response if that is all there is to do: it trades the token in the
  // page's address for a cookie.
  [[nodiscard]] std::optional<Response> admit(const Request& request) const;

 private:
  [[nodiscard]] bool is_own(const std::string& host) const;
  [[nodiscard]] bool is_token(std::string_view given) const;

  const Listener& listener_;
  std::string token_;
  std::vector<std::string> hosts_;
};

}  // namespace lssmap
