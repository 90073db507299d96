#include "stdw/io/write_workload.h"

#include <fmt/core.h>

#include "stdw/feed/text.h"
#include "stdw/workload.h"

namespace stdw {
namespace {

using Kind = Operation::Kind;

// Writes as %XX whatever a list, a CSV file, a PostgreSQL array or a spreadsheet would misread.
std::string escaped(std::string_view name) {
  constexpr std::string_view kMarks = ",\"{}\\%";
  constexpr std::string_view kFormulas = "=+-@";
  const bool is_integer = name.find_first_not_of("0123456789", 1) == std::string_view::npos;
  const bool bad_start = feed::lower(name) == "null" || (name.find_first_of(kFormulas) == 0 &&
                                                         !(name.front() == '-' && is_integer));
  std::string result;
  for (const char c : name) {
    const auto byte = static_cast<unsigned char>(c);
    const bool plain =
        byte > ' ' && kMarks.find(c) == std::string_view::npos && !(bad_start && result.empty());
    result += plain ? std::string(1, c) : fmt::format("%{:02X}", byte);
  }
  return result;
}

class Printer {
 public:
  Printer(Output& output, Precision precision, std::span<const std::string> names, bool answers)
      : output_(output), precision_(precision), answers_(answers) {
    for (const std::string& name : names) {
      names_.push_back(escaped(name));
    }
  }

  void put_tsv(const Operation& operation) {
    output_.put(static_cast<char>(operation.kind));
    if (operation.id != 0) {
      output_.put('\t');
      put_id(operation.id);
      output_.put('\t');
      output_.put_number(operation.time, kTimePrecision);
    }
    if (operation.kind != Kind::kDelete) {
      output_.put('\t');
      output_.put_numbers(operation.box.view().lower(), precision_);
      output_.put('\t');
      if (operation.kind == Kind::kKnn) {
        output_.put_count(operation.k);
      } else {
        output_.put_numbers(operation.box.view().upper(), precision_);
      }
    }
    if (answers_ && operation.id == 0) {
      put_list("\t", operation.answer.must, "");
    }
    if (answers_ && operation.kind == Kind::kKnn) {
      put_list("\t", operation.answer.may, "");
    }
    output_.put('\n');
  }

  void put_csv(const Operation& operation, std::size_t dims) {
    output_.put(static_cast<char>(operation.kind));
    output_.put(',');
    if (operation.id != 0) {
      put_id(operation.id);
    }
    output_.put(',');
    output_.put_number(operation.time, kTimePrecision);
    output_.put(',');
    if (operation.kind == Kind::kDelete) {
      output_.put(std::string(2 * dims - 1, ','));
    } else {
      output_.put_numbers(operation.box.view().corners(), precision_);
    }
    output_.put(',');
    if (operation.kind == Kind::kKnn) {
      output_.put_count(operation.k);
    }
    output_.put(',');
    if (answers_ && operation.id == 0) {
      put_list("\"{", operation.answer.must, "}\"");
    }
    output_.put(',');
    if (answers_ && operation.kind == Kind::kKnn) {
      put_list("\"{", operation.answer.may, "}\"");
    }
    output_.put('\n');
  }

 private:
  void put_id(ObjectId id) {
    if (names_.empty()) {
      output_.put_count(id);
    } else {
      output_.put(names_[id - 1]);
    }
  }

  void put_list(std::string_view before, std::span<const ObjectId> ids, std::string_view after) {
    output_.put(before);
    for (std::size_t i = 0; i < ids.size(); ++i) {
      output_.put(i > 0 ? "," : "");
      put_id(ids[i]);
    }
    output_.put(after);
  }

  Output& output_;
  Precision precision_;
  bool answers_;
  std::vector<std::string> names_;
};

}  // namespace

void write_workload(Source& source, const Scenario& scenario, std::span<const std::string> names,
                    Format format, Output& output) {
  Workload workload(source, scenario);
  Printer printer(output, source.precision(), names, scenario.workload.answers);
  const std::size_t dims = source.dims();
  if (format == Format::kCsv) {
    output.put("op,id,time" + axis_columns(dims, "min") + axis_columns(dims, "max") +
               ",k,must,may\n");
  }
  for (Operation operation; workload.next(operation);) {
    if (format == Format::kCsv) {
      printer.put_csv(operation, dims);
    } else {
      printer.put_tsv(operation);
    }
  }
}

}  // namespace stdw
