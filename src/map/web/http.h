// An HTTP server on libmicrohttpd, with a thread for each connection.
#pragma once

#include <functional>
#include <string>
#include <vector>

struct MHD_Daemon;

namespace lssmap {

struct Fields {
  std::vector<std::pair<std::string, std::string>> all;

  // Of the first with this name; empty if there is none.
  [[nodiscard]] std::string get(std::string_view name) const {
    for (const auto& [key, value] : all) {
      if (key == name) return value;
    }
    return "";
  }
};

struct Request {
  std::string method;
  std::string path;
  Fields query;
  Fields headers;  // names are in lower case
  Fields cookies;
};

struct Response {
  int status = 200;
  std::string type = "text/plain; charset=utf-8";
  std::string body{};
  Fields headers{};
  // In place of the body: gives part after part, and then an empty one. It may block.
  std::function<std::string()> stream{};
};

// A socket that listens.
class Listener {
 public:
  // `address` is HOST:PORT, [IPV6]:PORT or PORT. Only looks the host up. Throws stdw::Error.
  explicit Listener(const std::string& address);

  // Returns the descriptor. The port 0 is replaced by a free one.
  int open();

  [[nodiscard]] const std::string& host() const { return host_; }  // as in a URL
  [[nodiscard]] int port() const { return port_; }
  [[nodiscard]] bool is_loopback() const { return is_loopback_; }

 private:
  std::string host_;
  int port_ = 0;
  bool is_loopback_ = false;
  std::string address_;  // a sockaddr
};

class HttpServer {
 public:
  using Handler = std::function<Response(const Request&)>;

  // Takes over the socket. The handler is called on many threads, before any body is read.
  HttpServer(int socket, std::size_t max_connections, Handler handler);
  // Waits for the handlers and streams that are running.
  ~HttpServer();
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;

 private:
  Handler handler_;
  MHD_Daemon* daemon_;
};

}  // namespace lssmap
