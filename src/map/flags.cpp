#include "map/flags.h"

#include <fmt/core.h>
#include <getopt.h>

#include <cstdlib>

#include "stdw/error.h"
#include "stdw/feed/text.h"

namespace lssmap {

Flags::Flags(std::string program, std::string usage)
    : program_(std::move(program)), usage_(std::move(usage)) {
  add("help", nullptr, "Print this help", [this](const std::string&) {
    print_help();
    std::exit(0);
  });
  add("version", nullptr, "Print the version", [this](const std::string&) {
    fmt::print("{} {}\n", program_, LSS_VERSION);
    std::exit(0);
  });
}

void Flags::add(const char* name, const char* value, const char* help, Setter set, char letter) {
  flags_.push_back({name, value, help, std::move(set), letter});
}

void Flags::add_text(const char* name, const char* value, const char* help, std::string& text,
                     char letter) {
  const auto keep = [&text](const std::string& given) { text = given; };
  add(name, value, help, keep, letter);
}

void Flags::add_connection(bench::Address& address) {
  setenv("PGAPPNAME", program_.c_str(), 0);
  setenv("PGCONNECT_TIMEOUT", "10", 0);
  add_text("dbname", "NAME", "Database or connection string; the PG* variables apply too",
           address.dbname, 'd');
  add_text("host", "HOST", "The database's host or socket folder", address.host, 'h');
  add_text("port", "PORT", "The database's port", address.port, 'p');
  add_text("username", "ROLE", "The role to connect as", address.user, 'U');
}

void Flags::print_help() const {
  fmt::print("{}\n\nOptions:\n", usage_);
  for (const Flag& flag : flags_) {
    const std::string letter = flag.letter != 0 ? std::string{'-', flag.letter, ','} : "";
    const std::string name = fmt::format("--{} {}", flag.name, flag.value ? flag.value : "");
    fmt::print("  {:3} {:22} {}\n", letter, name, flag.help);
  }
}

std::vector<std::string> Flags::parse(int argc, char** argv) const {
  constexpr int kFirstCode = 256;  // past the letters
  std::vector<option> options;
  std::string letters = ":";  // tells a missing value from an unknown flag, and prints nothing
  for (const Flag& flag : flags_) {
    const int code = flag.letter != 0 ? flag.letter : kFirstCode + static_cast<int>(options.size());
    options.push_back({flag.name, flag.value ? required_argument : no_argument, nullptr, code});
    if (flag.letter != 0) letters += {flag.letter, ':'};
  }
  options.push_back({});

  for (int code = 0;
       (code = getopt_long(argc, argv, letters.c_str(), options.data(), nullptr)) >= 0;) {
    if (code == '?' || code == ':') {
      const bool is_letter = optopt > 0 && optopt < kFirstCode && code == '?';
      const std::string given = is_letter ? std::string{'-', char(optopt)} : argv[optind - 1];
      throw stdw::Error(fmt::format("{} {}; see {} --help", stdw::feed::shown(given),
                                    code == ':' ? "needs a value" : "is not an option", program_));
    }
    for (std::size_t i = 0; i < flags_.size(); ++i) {
      if (options[i].val == code) flags_[i].set(optarg != nullptr ? optarg : "");
    }
  }
  return {argv + optind, argv + argc};
}

}  // namespace lssmap
