#include "bench/redis/client.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>

#include "bench/db/interrupt.h"

namespace bench::redis {
namespace {

[[noreturn]] void connection_lost() {
  throw_if_interrupted();  // Ctrl-C reaches the server too
  throw Error("redis-server has stopped answering");
}

}  // namespace

std::string command(const std::vector<std::string>& words) {
  std::string bytes = fmt::format("*{}\r\n", words.size());
  for (const std::string& word : words) {
    bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
  }
  return bytes;
}

std::unique_ptr<Client> Client::connect(const std::string& path) {
  sockaddr_un address{};
  address.sun_family = AF_UNIX;
  if (path.size() >= sizeof address.sun_path) {
    throw Error(fmt::format("{} is too long for a socket; set TMPDIR to a shorter path", path));
  }
  path.copy(address.sun_path, path.size());
  const int descriptor = socket(AF_UNIX, SOCK_STREAM, 0);
  auto client = std::make_unique<Client>(descriptor);
  if (::connect(descriptor, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    return nullptr;
  }
  return client;
}

Client::Client(int socket) : stream_(fdopen(socket, "r"), std::fclose) {
  if (!stream_) {
    throw Error(fmt::format("cannot open a socket: {}", std::strerror(errno)));
  }
  // With a time limit, a signal also ends the wait for a server that hangs.
  const timeval limit{600, 0};
  for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
    setsockopt(socket, SOL_SOCKET, option, &limit, sizeof limit);
  }
}

Reply Client::call(std::string_view bytes) {
  while (!bytes.empty()) {
    throw_if_interrupted();
    const ssize_t sent = write(fileno(stream_.get()), bytes.data(), bytes.size());
    if (sent < 0) {
      connection_lost();
    }
    bytes.remove_prefix(static_cast<std::size_t>(sent));
  }
  return read_reply();
}

std::string Client::read_line() {
  std::string line;
  while (!line.ends_with("\r\n")) {
    const int byte = std::getc(stream_.get());
    if (byte == EOF) {
      connection_lost();
    }
    line += static_cast<char>(byte);
  }
  return line.erase(line.size() - 2);
}

Reply Client::read_reply() {
  const std::string line = read_line();
  const std::string rest = line.substr(line.empty() ? 0 : 1);
  if (line.starts_with('+') || line.starts_with(':')) {
    return {rest, {}};
  }
  if (!line.starts_with('$') && !line.starts_with('*')) {
    throw Error("redis-server says: " + rest);
  }
  Reply reply;
  const long size = std::stol(rest);  // -1 for nil
  if (line.starts_with('*')) {
    for (long i = 0; i < size; ++i) {
      reply.items.push_back(read_reply());
    }
  } else if (size >= 0) {
    reply.text.resize(static_cast<std::size_t>(size));
    if (std::fread(reply.text.data(), 1, reply.text.size(), stream_.get()) != reply.text.size()) {
      connection_lost();
    }
    read_line();
  }
  return reply;
}

}  // namespace bench::redis
