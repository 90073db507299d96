// The little of Redis's protocol, RESP, that the benchmark needs.
#pragma once

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace bench::redis {

struct Error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// A string or an integer is `text`, and an array is `items`. Nil has neither.
struct Reply {
  std::string text;
  std::vector<Reply> items;
};

std::string command(const std::vector<std::string>& words);

class Client {
 public:
  // Null if nobody listens on that Unix socket.
  static std::unique_ptr<Client> connect(const std::string& path);
  // Takes over a connected socket.
  explicit Client(int socket);

  // Sends what `command` made, and waits for the reply. An error reply is thrown.
  Reply call(std::string_view bytes);

 private:
  Reply read_reply();
  std::string read_line();

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream_;
};

}  // namespace bench::redis
