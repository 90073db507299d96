#include "map/web/http.h"

#include <fmt/core.h>
#include <microhttpd.h>
#include <netdb.h>
#include <netinet/in.h>

#include <cstring>
#include <memory>

#include "map/bounds.h"
#include "stdw/courses/flags.h"
#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace lssmap {
namespace {

constexpr std::size_t kStreamBlock = 32 << 10;

struct Stream {
  std::function<std::string()> next;
  std::string part{};
  std::size_t sent = 0;
};

ssize_t read_stream(void* closure, std::uint64_t /*position*/, char* buffer, std::size_t size) {
  Stream& stream = *static_cast<Stream*>(closure);
  try {
    if (stream.sent == stream.part.size()) {
      stream.part = stream.next();
      stream.sent = 0;
    }
  } catch (const std::exception& error) {
    fmt::print(stderr, "lss-map: a viewer was dropped: {}\n", error.what());
    return MHD_CONTENT_READER_END_WITH_ERROR;
  }
  if (stream.part.empty()) return MHD_CONTENT_READER_END_OF_STREAM;
  const std::size_t count = stream.part.copy(buffer, size, stream.sent);
  stream.sent += count;
  return static_cast<ssize_t>(count);
}

Fields fields_of(MHD_Connection* connection, MHD_ValueKind kind) {
  const MHD_KeyValueIterator add = [](void* fields, MHD_ValueKind of, const char* name,
                                      const char* value) {
    static_cast<Fields*>(fields)->all.emplace_back(
        of == MHD_HEADER_KIND ? stdw::feed::lower(name) : name, value != nullptr ? value : "");
    return MHD_YES;
  };
  Fields fields;
  MHD_get_connection_values(connection, kind, add, &fields);
  return fields;
}

MHD_Result send(MHD_Connection* connection, Response response) {
  MHD_Response* reply =
      response.stream
          ? MHD_create_response_from_callback(
                MHD_SIZE_UNKNOWN, kStreamBlock, read_stream, new Stream{std::move(response.stream)},
                [](void* stream) { delete static_cast<Stream*>(stream); })
          : MHD_create_response_from_buffer(response.body.size(), response.body.data(),
                                            MHD_RESPMEM_MUST_COPY);
  if (reply == nullptr) return MHD_NO;
  MHD_add_response_header(reply, "Content-Type", response.type.c_str());
  for (const auto& [name, value] : response.headers.all)
    MHD_add_response_header(reply, name.c_str(), value.c_str());
  const MHD_Result result = MHD_queue_response(connection, response.status, reply);
  MHD_destroy_response(reply);
  return result;
}

// This is called when the headers have come, and again after the body. An answer at the first call
// closes the connection, so only a request that could have a body gets it then.
MHD_Result answer(void* handler, MHD_Connection* connection, const char* path, const char* method,
                  const char* /*version*/, const char* /*body*/, std::size_t* /*body_size*/,
                  void** seen) {
  try {
    const Fields headers = fields_of(connection, MHD_HEADER_KIND);
    if (*seen == nullptr && headers.get("content-length").empty() &&
        headers.get("transfer-encoding").empty()) {
      *seen = connection;
      return MHD_YES;
    }
    const Request request{method, path, fields_of(connection, MHD_GET_ARGUMENT_KIND), headers,
                          fields_of(connection, MHD_COOKIE_KIND)};
    return send(connection, (*static_cast<HttpServer::Handler*>(handler))(request));
  } catch (const std::exception& error) {
    fmt::print(stderr, "lss-map: a request failed: {}\n", error.what());
    return MHD_NO;
  }
}

}  // namespace

Listener::Listener(const std::string& address) {
  const std::size_t colon = address.rfind(':');
  host_ = colon == std::string::npos ? "127.0.0.1" : stdw::feed::lower(address.substr(0, colon));
  const std::string port = address.substr(colon + 1);
  const bool is_bracketed = host_.starts_with('[') && host_.ends_with(']');
  const std::string name = is_bracketed ? host_.substr(1, host_.size() - 2) : host_;
  if (port.empty() || port.find_first_not_of("0123456789") != std::string::npos || name.empty() ||
      (!is_bracketed && name.find(':') != std::string::npos)) {
    throw stdw::Error(
        fmt::format("--listen: {} is not an address such as 127.0.0.1:8080 or [::1]:8080",
                    stdw::feed::shown(address)));
  }
  port_ = static_cast<int>(stdw::number_flag("--listen", port, 0, 65535, true));

  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int code = getaddrinfo(name.c_str(), port.c_str(), &hints, &found); code != 0) {
    throw stdw::Error(fmt::format("--listen: {}: {}", stdw::feed::shown(name), gai_strerror(code)));
  }
  address_.assign(reinterpret_cast<const char*>(found->ai_addr), found->ai_addrlen);
  is_loopback_ =
      found->ai_family == AF_INET6
          ? IN6_IS_ADDR_LOOPBACK(&reinterpret_cast<sockaddr_in6*>(found->ai_addr)->sin6_addr)
          : ntohl(reinterpret_cast<sockaddr_in*>(found->ai_addr)->sin_addr.s_addr) >> 24 ==
                IN_LOOPBACKNET;
  freeaddrinfo(found);
}

int Listener::open() {
  sockaddr_storage storage{};
  std::memcpy(&storage, address_.data(), address_.size());
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  auto size = static_cast<socklen_t>(address_.size());
  const int descriptor = socket(storage.ss_family, SOCK_STREAM, 0);
  const int yes = 1;
  if (descriptor < 0 || setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes) != 0 ||
      bind(descriptor, address, size) != 0 || listen(descriptor, SOMAXCONN) != 0 ||
      getsockname(descriptor, address, &size) != 0) {
    throw stdw::Error(
        fmt::format("cannot listen on {}:{}: {}; choose another address with --listen, where the "
                    "port 0 takes any free one",
                    host_, port_, std::strerror(errno)));
  }
  port_ = ntohs(storage.ss_family == AF_INET6 ? reinterpret_cast<sockaddr_in6*>(address)->sin6_port
                                              : reinterpret_cast<sockaddr_in*>(address)->sin_port);
  return descriptor;
}

HttpServer::HttpServer(int socket, std::size_t max_connections, Handler handler)
    : handler_(std::move(handler)),
      daemon_(MHD_start_daemon(
          MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, nullptr,
          nullptr, answer, &handler_, MHD_OPTION_LISTEN_SOCKET, socket, MHD_OPTION_CONNECTION_LIMIT,
          static_cast<unsigned>(max_connections), MHD_OPTION_CONNECTION_TIMEOUT,
          unsigned{kStalledSeconds}, MHD_OPTION_CONNECTION_MEMORY_LIMIT, kMaxRequestBytes,
          MHD_OPTION_END)) {
  if (daemon_ == nullptr) throw stdw::Error("the HTTP server did not start");
}

HttpServer::~HttpServer() { MHD_stop_daemon(daemon_); }

}  // namespace lssmap
