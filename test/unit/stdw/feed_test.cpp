#include "stdw/feed/feed.h"

#include <gtest/gtest.h>

#include "stdw/feed/datetime.h"

namespace stdw {
namespace {

constexpr double kNoon = 1593518400;  // 2020-06-30 12:00:00 UTC

std::string refusal(std::string_view bytes, const FeedOptions& options = {}) {
  try {
    parse_feed(bytes, options);
  } catch (const FeedError& error) {
    return error.what();
  }
  return "accepted";
}

void expect_refusal(std::string_view bytes, std::string_view words) {
  const std::string message = refusal(bytes);
  EXPECT_NE(message.find(words), std::string::npos) << bytes << "\ngave: " << message;
}

std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST(Feed, ReadsTheSameReportHoweverItIsSaved) {
  const std::vector<std::string> files{
      "id,time,lon,lat\nÆr,2020-06-30T12:00:00Z,-74.5,40.25\n",
      "\xEF\xBB\xBFid,time,lon,lat\r\nÆr,2020-06-30 12:00,-74.5,40.25",
      "id,time,lon,lat\r\xC6r,1593518400,-74.5,40.25\r",
      utf16(u"\uFEFFid\ttime\tlon\tlat\r\nÆr\t1593518400000\t-74.5\t40.25\r\n", false),
      utf16(u"\uFEFFid,time,x,y\nÆr,1593518400,-74.5,40.25\n", true),
      utf16(u"id,time,x,y\nÆr,1593518400,-74.5,40.25\n", false),
      "sep=;\nMMSI;BaseDateTime;LON;LAT\nÆr;30.06.2020 12:00:00;-74,5;40,25\n",
      "Ships, \"June\n\n,,,\nID , Time (UTC),Longitude,LATITUDE,\n\n Ær ,30/06/2020 12:00,"
      "\u221274.5,40.25,\n,,,\n",
      "note,y,x,timestamp,id\n\"a,\n\"\"b\"\"\",\"40,25\",\"-74,5\",6/30/2020 12:00 PM,\"Ær\"\n",
      "id|date|time|lon|lat\n# moored\nÆr|2020-06-30|14:00:00+02:00|74.5° W|40.25N\n",
      "id,time,x,y\nid,time,x,y\n=\"Ær\",1593518400,-7.45e1,+40.25\n",
  };
  for (const std::string& file : files) {
    SCOPED_TRACE(file);
    const Feed feed = parse_feed(file);
    ASSERT_EQ(feed.reports.size(), 1U);
    EXPECT_EQ(feed.objects, std::vector<std::string>{"Ær"});
    EXPECT_EQ(feed.reports[0].time, kNoon);
    EXPECT_EQ(feed.reports[0].x, -74.5);
    EXPECT_EQ(feed.reports[0].y, 40.25);
    EXPECT_FALSE(feed.has_radius());
  }
}

FeedOptions with_motion() {
  FeedOptions options;
  options.motion = true;
  return options;
}

TEST(Feed, ReadsSpeedAndCourseWhereAsked) {
  const std::string file =
      "id;time;x;y;Heading;SOG (kn);COG\na;1;5;5;511;12,5;-60,25\na;2;5;5;511;N/A;\n";
  EXPECT_FALSE(parse_feed(file).has_motion());
  const Feed feed = parse_feed(file, with_motion());
  EXPECT_EQ(feed.reports.at(0).speed, 12.5F);
  EXPECT_EQ(feed.reports.at(0).course, -60.25F);
  EXPECT_EQ(feed.reports.at(1).speed, std::nullopt);
  EXPECT_EQ(feed.reports.at(1).course, std::nullopt);
  EXPECT_EQ(parse_feed("id,time,x,y,heading\na,1,5,5,90\n", with_motion()).reports[0].course, 90);
}

TEST(Feed, SaysHowToIgnoreABrokenSpeed) {
  FeedOptions options = with_motion();
  for (const std::string speed : {"fast", "1e300"}) {
    const std::string file = "id,time,x,y,speed\na,1,5,5," + speed + "\n";
    options.columns.speed = "";
    EXPECT_TRUE(refusal(file, options).starts_with("line 2: \"speed\" is "));
    EXPECT_NE(refusal(file, options).find("--speed none"), std::string::npos);
    options.columns.speed = "none";
    EXPECT_FALSE(parse_feed(file, options).has_motion());
  }
}

TEST(Feed, SortsByTimeAndKeepsTiesInFileOrder) {
  const Feed feed = parse_feed("id,time,x,y,radius\nb,9,1,0,2\na,3,2,0,\nb,3,3,0,0.5\n");
  EXPECT_EQ(feed.objects, (std::vector<std::string>{"a", "b"}));
  ASSERT_EQ(feed.reports.size(), 3U);
  EXPECT_EQ(feed.reports[0].line, 3U);
  EXPECT_EQ(feed.reports[0].radius, 0);
  EXPECT_EQ(feed.reports[1].radius, 0.5);
  EXPECT_EQ(feed.reports[2].object, 1U);
  EXPECT_EQ(feed.reports[2].x, 1);
}

TEST(Feed, OneClearValueSettlesTheWholeFile) {
  EXPECT_EQ(parse_feed("id;time;x;y\na;1;1.234;0\na;2;5,5;0\n").reports[0].x, 1234);
  EXPECT_EQ(parse_feed("id;time;x;y\na;1;1.234;0\na;2;5.5;0\n").reports[0].x, 1.234);
  EXPECT_EQ(parse_feed("id,time,x,y\na,1,1.234,0\n").reports[0].x, 1.234);
  EXPECT_EQ(parse_feed("id;time;x;y\na;1;5 412 345,5;0\n").reports[0].x, 5412345.5);
  EXPECT_EQ(parse_feed("id;time;lon;lat;radius\na;1;1,234;0;1,500\n").reports[0].radius, 1.5);
  const Feed feed = parse_feed("id,time,x,y\na,01/07/2020 12:00,0,0\nb,30/06/2020 12:00,0,0\n");
  EXPECT_EQ(feed.reports[1].time, kNoon + 86400);
}

TEST(Feed, OptionsSettleWhatTheFileLeavesOpen) {
  const std::string file = "Schiff;Zeit;Ost;Nord\n\xE0;07/01/2020 12:00;1,234;2\n";
  FeedOptions options;
  options.columns = {"schiff", "Zeit", "Ost", "Nord", ""};
  EXPECT_NE(refusal(file, options).find("line 2: \"1,234\" could have decimals"),
            std::string::npos);
  options.decimal = DecimalMark::kComma;
  EXPECT_NE(refusal(file, options).find("--date-order"), std::string::npos);
  options.date_order = DateOrder::kMonthFirst;
  options.encoding = "CP1251";
  const Feed feed = parse_feed(file, options);
  EXPECT_EQ(feed.objects[0], "а");
  EXPECT_FALSE(feed.guessed_encoding);
  options.encoding = "";
  EXPECT_TRUE(parse_feed(file, options).guessed_encoding);
  EXPECT_EQ(feed.reports[0].x, 1.234);
  EXPECT_EQ(feed.reports[0].time, kNoon + 86400);
}

TEST(Feed, NamesTheLineAndTheCause) {
  expect_refusal("", "empty");
  expect_refusal("PK\x03\x04", "spreadsheet");
  expect_refusal("id,time,x,y\n", "line 1: no reports");
  expect_refusal("title\nid,time,x\n", "line 2: no y column");
  expect_refusal("id,mmsi,time,x,y\n", "choose with --id");
  expect_refusal("id,time,x,y\n\na,1,2,nan\n", "line 3: \"y\" is \"nan\"");
  expect_refusal("id,time,x,y\na,1,2\n", "line 2: \"y\" is missing");
  expect_refusal("id,time,x,y\na,1,2,5,3,5\n", "line 2: 6 fields");
  expect_refusal("id,time,x,y\n\"a,1,2,3\nb,1,2,3\n", "line 2: a quote is never closed");
  expect_refusal("id,time,x,y\na,2021-02-29,2,3\n", "line 2: \"time\" is \"2021-02-29\"");
  expect_refusal("id,time,x,y\na,13/01/2021,2,3\na,01/13/2021,2,3\n", "line 3");
  expect_refusal("id,time,x,y\na,2021-01-01,2,3\na,44197,2,3\n", "times above are dates");
  expect_refusal("id;time;x;y\na;1;2,5;3\na;1;2.5;3\n", "wrong decimal mark");
  expect_refusal("id,time,x,y,radius\na,1,2,3,-1\n", "negative");
  expect_refusal("id,time,x,y\n3.67E+08,1,2,3\n", "rounded by a spreadsheet");
}

TEST(Feed, SkipsBrokenRowsOnRequest) {
  FeedOptions options;
  options.skip_bad = true;
  const Feed feed = parse_feed("id,time,x,y\na,1,NA,NA\nb,2,3,4\n", options);
  EXPECT_EQ(feed.skipped, 1U);
  EXPECT_EQ(feed.objects, std::vector<std::string>{"b"});
}

TEST(FeedTime, ReadsUsualSpellings) {
  for (const char* text :
       {"2020-06-30T12:00:00.000Z", "20200630T120000Z", "2020/6/30 12:00", "30-Jun-20 12:00",
        "2020-06-30 08:00:00-04", "2020-06-30 17:30:00 +0530", "Tue, 30 Jun 2020 12:00:00 GMT",
        "June 30th, 2020 12:00 p.m.", "30.06.2020 12.00", "2020-06-30 12:00:00 UTC"}) {
    EXPECT_EQ(feed::parse_datetime(text, DateOrder::kMonthFirst), kNoon) << text;
  }
  EXPECT_EQ(feed::parse_datetime("6/30/2020 12:00:00,25 AM", DateOrder::kMonthFirst),
            kNoon - 43200 + 0.25);
  for (const char* text : {"", "12:00", "2020-06-31", "2020-06-30 25:00", "2020-06-30 12:00 CST"}) {
    EXPECT_EQ(feed::parse_datetime(text, DateOrder::kDayFirst), std::nullopt) << text;
  }
}

}  // namespace
}  // namespace stdw
