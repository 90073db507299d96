// What the cost model takes things to cost. Times are in microseconds; only their ratios matter.
#pragma once

namespace lss::costs {

// An update that keeps its cell, and what a change of cell adds to it.
constexpr double kUpdate = 8.5;
constexpr double kCellChange = 15;

// A small query, as a client sees it, and what it pays more for each row that it returns, for
// each row that it reads in vain, and for each layer that holds rows.
constexpr double kQuery = 60;
constexpr double kResultRow = 0.3;
constexpr double kCandidate = 0.09;
constexpr double kLayer = 3;
// A course that is read in vain costs more: its row is longer, its box has to be computed, and it
// seldom shares its key with a neighbour.
constexpr double kCourseCandidate = 0.45;
// To turn to another page, and to read one into the server's buffers from the operating system's
// cache.
constexpr double kPageTurn = 0.08;
constexpr double kPageRead = 2.5;
// In such reads, what it adds that none of the table is in the buffers: to a small query whatever
// the cells, to an update, and to a change of cell. The last dirties three more pages, which have
// to be written out, and whole to the WAL.
constexpr double kQueryReads = 4;
constexpr double kUpdateReads = 2;
constexpr double kCellChangeReads = 20;
// Windows are drawn on a map, so they hold more rows as the table grows: this share of it, until
// that doubles the query's time.
constexpr double kWindowShare = 1e-4;
// The share of queries that fall anywhere in the world; the rest fall where the objects are.
constexpr double kStrayQueries = 0.05;
// No gain in writes is worth queries that take twice as long: by then a row read counts this many
// times as much.
constexpr double kMostImpatience = 5;
// Downtown is asked about more than its share, up to this many times.
constexpr double kMostAttention = 8;

// Writes that are 1% slower count as much as queries that are this many per cent slower.
constexpr double kWriteWeight = 4;
// An index with a key for every row, three times the least size, counts as much as queries that
// are slower by this share.
constexpr double kDistinctKeys = 0.1;

// Until moves have been seen, each is taken to be this share of the way to the next object.
constexpr double kAssumedStep = 0.2;

}  // namespace lss::costs
