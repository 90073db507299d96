#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>

#include "bench/redis/geo_set.h"

namespace bench::redis {
namespace {

// A client whose server gives these replies and then no more.
class Scripted {
 public:
  explicit Scripted(std::string_view replies) {
    std::array<int, 2> ends{};
    EXPECT_EQ(socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()), 0);
    client = std::make_unique<Client>(ends[0]);
    server_ = ends[1];
    EXPECT_EQ(write(server_, replies.data(), replies.size()), std::ssize(replies));
    shutdown(server_, SHUT_WR);
  }
  ~Scripted() { close(server_); }
  Scripted(const Scripted&) = delete;
  Scripted& operator=(const Scripted&) = delete;

  [[nodiscard]] std::string received() const {
    std::string bytes(4096, '\0');
    bytes.resize(read(server_, bytes.data(), bytes.size()));
    return bytes;
  }

  std::unique_ptr<Client> client;

 private:
  int server_;
};

Change object() { return {7, Shape::point({250, 500, 0})}; }

// With one object in a world of 1,000, and these replies to ZCARD and GEOPOS.
std::size_t mismatches(const std::string& replies) {
  const Scripted redis(":0\r\n" + replies);
  Checker checker;
  GeoSet(*redis.client, 1000).check(std::array{object()}, checker);
  return checker.mismatches();
}

TEST(Redis, ABatchIsOneGeoadd) {
  const Scripted redis(":0\r\n:0\r\n:1\r\n");
  GeoSet set(*redis.client, 1000);
  const std::array writes{Write{Verb::kUpdate, true, {object()}, {}, {}}};
  WriteTally tally;
  set.play(writes, tally);
  EXPECT_EQ(tally.rows, 1U);
  EXPECT_TRUE(
      redis.received().ends_with("*5\r\n$6\r\nGEOADD\r\n$5\r\nfleet\r\n$10\r\n10.2500000\r\n$"
                                 "10\r\n50.5000000\r\n$1\r\n7\r\n"));
  EXPECT_THROW(set.play(writes, tally), Error) << "an update added a member";
}

TEST(Redis, PositionsHaveToBeWithinAGeohashCell) {
  EXPECT_EQ(mismatches(":1\r\n*1\r\n" + command({"10.250002", "50.499999"})), 0U);
  EXPECT_EQ(mismatches(":1\r\n*1\r\n" + command({"10.25001", "50.5"})), 1U);
  EXPECT_EQ(mismatches(":1\r\n*1\r\n" + command({"10.25", "50.500004"})), 1U);
  EXPECT_EQ(mismatches(":2\r\n*1\r\n" + command({"10.25", "50.5"})), 1U);
  EXPECT_EQ(mismatches(":1\r\n*1\r\n*-1\r\n"), 1U);
  EXPECT_EQ(mismatches(":1\r\n*0\r\n"), 1U);
}

TEST(Redis, ErrorsAndCutRepliesAreThrown) {
  for (const char* reply : {"-ERR no\r\n", "$5\r\nab", "*2\r\n:1\r\n", ""}) {
    EXPECT_THROW(Scripted(reply).client->call(command({"PING"})), Error) << reply;
  }
}

}  // namespace
}  // namespace bench::redis
