// The command lines of lss-map and lss-map-demo, on getopt_long.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "bench/db/connection.h"

namespace lssmap {

class Flags {
 public:
  using Setter = std::function<void(const std::string&)>;

  // `usage` heads the help.
  Flags(std::string program, std::string usage);

  // `value` names the flag's value in the help; a flag without one has none. `set` may throw.
  void add(const char* name, const char* value, const char* help, Setter set, char letter = 0);
  void add_text(const char* name, const char* value, const char* help, std::string& text,
                char letter = 0);
  // psql's -d, -h, -p and -U.
  void add_connection(bench::Address& address);

  // Returns the arguments that are no flags. Ends the program after --help and --version.
  std::vector<std::string> parse(int argc, char** argv) const;

 private:
  struct Flag {
    const char* name;
    const char* value;
    const char* help;
    Setter set;
    char letter;
  };

  void print_help() const;

  std::string program_;
  std::string usage_;
  std::vector<Flag> flags_;
};

}  // namespace lssmap
