#include "bench/run/environment.h"

#include <fmt/core.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <fstream>
#include <thread>

namespace bench {
namespace {

std::string processor() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name") && line.find(": ") != std::string::npos) {
      return line.substr(line.find(": ") + 2);
    }
  }
  return "unknown processor";
}

std::string hardware() {
  utsname system{};
  uname(&system);
  const double memory =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  return fmt::format("{}, {} cores, {:.0f} GB, {} {}", processor(),
                     std::thread::hardware_concurrency(), memory / (1 << 30), system.sysname,
                     system.machine);
}

}  // namespace

void record_environment(Connection& db, Results& results) {
  const Result server = db.run(
      "SELECT to_char(now() AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI \"UTC\"'),"
      " split_part(current_setting('server_version'), ' ', 1), postgis_lib_version(),"
      " (SELECT extversion FROM pg_extension WHERE extname = 'lss'),"
      " coalesce(inet_server_addr() = inet_client_addr(), true)");
  results.date = server.text(0, 0);
  results.machine = {{server.text(0, 4) == "t" ? "Hardware" : "Hardware of the client", hardware()},
                     {"PostgreSQL", server.text(0, 1)},
                     {"PostGIS", server.text(0, 2)},
                     {"lss", server.text(0, 3)}};
  const Result settings = db.run(
      "SELECT name, current_setting(name) FROM pg_settings WHERE name IN ('shared_buffers',"
      " 'work_mem', 'maintenance_work_mem', 'fsync', 'full_page_writes', 'wal_level',"
      " 'wal_compression', 'max_wal_size', 'checkpoint_timeout', 'data_checksums', 'jit',"
      " 'max_parallel_workers_per_gather', 'random_page_cost', 'plan_cache_mode')"
      " OR (name LIKE 'lss.%' OR name LIKE 'enable%') AND source <> 'default'");
  for (int row = 0; row < settings.rows(); ++row) {
    results.settings[settings.text(row, 0)] = settings.text(row, 1);
  }
}

double shared_buffers_bytes(Connection& db) {
  return db.run("SELECT pg_size_bytes(current_setting('shared_buffers'))").number();
}

double checkpoints_so_far(Connection& db) {
  const bool has_own_view = db.run("SHOW server_version_num").number() >= 170000;
  return db
      .run(has_own_view ? "SELECT num_timed + num_requested FROM pg_stat_checkpointer"
                        : "SELECT checkpoints_timed + checkpoints_req FROM pg_stat_bgwriter")
      .number();
}

}  // namespace bench
