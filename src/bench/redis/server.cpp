#include "bench/redis/server.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

#include "bench/db/connection.h"

namespace bench::redis {
namespace {

constexpr int kNotFound = 127;  // the exit status, as a shell has it
constexpr double kStartSeconds = 30;

std::string contents(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

}  // namespace

Server::Server() {
  folder_ = std::filesystem::absolute(std::filesystem::temp_directory_path()) / "lss-redis-XXXXXX";
  if (mkdtemp(folder_.data()) == nullptr) {
    throw Error(fmt::format("{}: {}", folder_, std::strerror(errno)));
  }
  try {
    start();
    wait_until_ready();
  } catch (...) {
    stop();
    throw;
  }
}

void Server::start() {
  const std::string socket = folder_ + "/socket";
  const std::string log = folder_ + "/log";
  const std::array<const char*, 14> arguments{"redis-server",
                                              "--port",
                                              "0",
                                              "--unixsocket",
                                              socket.c_str(),
                                              "--unixsocketperm",
                                              "700",
                                              "--dir",
                                              folder_.c_str(),
                                              "--save",
                                              "",
                                              "--appendonly",
                                              "no",
                                              nullptr};
  pid_ = fork();
  if (pid_ < 0) {
    throw Error(fmt::format("cannot start redis-server: {}", std::strerror(errno)));
  }
  if (pid_ == 0) {
#ifdef __linux__
    prctl(PR_SET_PDEATHSIG, SIGKILL);  // in case the benchmark is killed outright
#endif
    const int output = open(log.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    execvp(arguments[0], const_cast<char* const*>(arguments.data()));
    _exit(kNotFound);
  }
}

void Server::wait_until_ready() {
  const Stopwatch stopwatch;
  while (!(client_ = Client::connect(folder_ + "/socket"))) {
    throw_if_interrupted();
    if (int status = 0; waitpid(pid_, &status, WNOHANG) == pid_) {
      pid_ = 0;
      throw Error(WIFEXITED(status) && WEXITSTATUS(status) == kNotFound
                      ? "--redis needs the program redis-server on the PATH; install Redis, or "
                        "leave out --redis"
                      : "redis-server ended as it started:\n" + contents(folder_ + "/log"));
    }
    if (stopwatch.seconds() > kStartSeconds) {
      throw Error("redis-server does not listen on its socket:\n" + contents(folder_ + "/log"));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

void Server::stop() {
  if (pid_ > 0) {
    kill(pid_, SIGKILL);  // it has nothing to save
    waitpid(pid_, nullptr, 0);
  }
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

}  // namespace bench::redis
