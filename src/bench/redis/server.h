// A redis-server of our own. It has no TCP port, saves nothing, and listens on a Unix socket in a
// temporary folder that only this user can enter.
#pragma once

#include <sys/types.h>

#include <memory>
#include <string>

#include "bench/redis/client.h"

namespace bench::redis {

class Server {
 public:
  // Starts the redis-server on the PATH, and waits until it listens.
  Server();
  // Ends the process and removes the folder.
  ~Server() { stop(); }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  [[nodiscard]] Client& client() const { return *client_; }

 private:
  void start();
  void wait_until_ready();
  void stop();

  std::string folder_;
  pid_t pid_ = 0;
  std::unique_ptr<Client> client_;
};

}  // namespace bench::redis
