#include "stdw/feed/feed.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "stdw/feed/datetime.h"

namespace stdw {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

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

TEST(Feed, TakesTheIdThatRepeats) {
  const auto id_of = [](const std::string& names, const std::string& rows) {
    return parse_feed(names + ",time,x,y\n" + rows).columns.id;
  };
  const std::string second = "1,A,1,0,0\n2,B,1,0,0\n3,A,2,0,0\n";
  EXPECT_EQ(id_of("id,vehicle_id", second), "vehicle_id");
  EXPECT_EQ(id_of("ID,MMSI", second), "MMSI");
  EXPECT_EQ(id_of("OBJECTID,device", second), "device");
  EXPECT_EQ(id_of("vehicle_id,id", second), "id");
  EXPECT_EQ(id_of("id,name", second), "id");
  EXPECT_EQ(id_of("id,vehicle_id", "1,A,1,0,0\n2,A,1,0,0\n1,A,2,0,0\n"), "id");
  EXPECT_EQ(id_of("id,vehicle_id", "1,,1,0,0\n2,,1,0,0\n"), "id");
  EXPECT_EQ(id_of("id,imei,name", "1,A,n,1,0,0\n2,A,n,2,0,0\n"), "imei");
  expect_refusal("id,imei,unit_id,time,x,y\n1,A,B,1,0,0\n2,A,B,2,0,0\n", "choose with --id");

  EXPECT_THAT(parse_feed("id,vehicle_id,time,x,y\n" + second).notes,
              ElementsAre(HasSubstr("\"vehicle_id\" was taken")));
  EXPECT_THAT(parse_feed("id,plate,time,x,y\n" + second).notes,
              ElementsAre(HasSubstr("no object reports twice")));
  EXPECT_THAT(parse_feed("vehicle_id,id,time,x,y\n" + second).notes, IsEmpty());
}

FeedOptions with_columns(const FeedColumns& columns) {
  FeedOptions options;
  options.columns = columns;
  return options;
}

TEST(Feed, ReadsColumnsByNumber) {
  const FeedOptions options = with_columns({"1", "2", "3", "4", ""});
  for (const char* file : {
           "7,2020-06-30 12:00,-74.5,40.25\n7,2020-06-30 13:00,1,2\n",
           "7;30.06.2020 12:00;-74,5;40,25\n\n7;30.06.2020 13:00;1;2;more\n",
           "Taxis\n\n7\t1593518400\t-74.5\t40.25\n7\t1593519999\t1\t2\n",
           "wer,wann,ost,nord\n7,1593518400,-74.5,40.25\nwer,wann,ost,nord\n7,1593519999,1,2\n",
       }) {
    SCOPED_TRACE(file);
    const Feed feed = parse_feed(file, options);
    ASSERT_EQ(feed.reports.size(), 2U);
    EXPECT_THAT(feed.objects, ElementsAre("7"));
    EXPECT_EQ(feed.reports[0].time, kNoon);
    EXPECT_EQ(feed.reports[0].x, -74.5);
    EXPECT_EQ(feed.reports[0].y, 40.25);
  }
  EXPECT_THAT(refusal("7,1,NA,NA\n7,2,3,4\n", options),
              HasSubstr("line 1: \"column 3\" is \"NA\""));
  EXPECT_THAT(refusal("7,1,2\n", options), HasSubstr("no line has numbers"));
  EXPECT_THAT(refusal("7,1,2,3\n", with_columns({"9", "2", "3", "4", ""})),
              HasSubstr("no column 9"));
  EXPECT_THAT(refusal("7,1,2,3\n", with_columns({"", "2", "3", "4", ""})), HasSubstr("--id none"));
  EXPECT_EQ(parse_feed("a,time,x,y\n7,1,2,3\n", with_columns({"1", "", "", "", ""})).columns.id,
            "a");
  expect_refusal("7,2020-06-30 12:00,-74.5,40.25\n", "--id 1 --time 2 --x 3 --y 4");
}

TEST(Feed, ReadsOneObjectBelowATitleWithNumbers) {
  const Feed feed = parse_feed(
      "Walk\n0,2,255,Track,0,0,2,9\n0\n40.25,-74.5,0,9,1.5,2020-06-30,12:00:00\n"
      "40.5,-74,0,9,1.6,2020-06-30,12:00:05\n",
      with_columns({"none", "7", "2", "1", ""}));
  ASSERT_EQ(feed.reports.size(), 2U);
  EXPECT_EQ(feed.objects.size(), 1U);
  EXPECT_EQ(feed.reports[0].time, kNoon);
  EXPECT_EQ(feed.reports[0].x, -74.5);
  EXPECT_THAT(feed.notes, ElementsAre(HasSubstr("above line 4")));
  expect_refusal("time,lon,lat\n1,2,3\n", "--id none");
}

TEST(Feed, NamesOtherFormats) {
  expect_refusal("<?xml version=\"1.0\"?>\n<gpx><trk/></gpx>", "this is GPX");
  expect_refusal("\xEF\xBB\xBF<kml xmlns=\"k\"/>", "this is KML");
  expect_refusal("<!DOCTYPE html>", "HTML");
  expect_refusal("\n{\n  \"type\": \"FeatureCollection\"}", "this is GeoJSON");
  expect_refusal("[ {\"id\": 1, \"time\": 2} ]", "this is JSON");
  expect_refusal("!AIVDM,1,1,,A,1,0*00", "this is NMEA");
  for (const std::string title : {"<Ships>", "[June]", "{draft}"}) {
    EXPECT_EQ(refusal(title + "\nid,time,x,y\na,1,2,3\n"), "accepted");
  }
}

TEST(Feed, KnowsWhatAisHasNotAvailable) {
  FeedOptions options = with_motion();
  options.ais_codes = true;
  const std::string rows =
      ",time,lon,lat,speed,heading\na,1,5,5,102.3,511\na,2,181,5,1,1\na,3,0,91,1,1\n";
  EXPECT_THAT(refusal("mmsi" + rows, options), HasSubstr("line 3: (181 5) is how AIS says"));
  EXPECT_THAT(refusal("id" + rows, options), HasSubstr("line 4: (0 91) is how AIS says"));
  EXPECT_EQ(refusal("mmsi,time,x,y\na,1,181,5\n", options), "accepted");
  options.skip_bad = true;
  const Feed feed = parse_feed("mmsi" + rows, options);
  EXPECT_EQ(feed.skipped, 2U);
  EXPECT_EQ(feed.reports.at(0).speed, std::nullopt);
  EXPECT_EQ(feed.reports.at(0).course, std::nullopt);
  EXPECT_EQ(parse_feed("id" + rows, options).reports.at(0).speed, 102.3F);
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
