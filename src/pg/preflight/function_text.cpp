#include "pg/preflight/function_text.h"

extern "C" {
#include "common/keywords.h"
#include "nodes/parsenodes.h"
#include "parser/parser.h"
#include "parser/scanner.h"
}

namespace lss {
namespace {

// Every grammar over the core scanner numbers these alike; see parser/scanner.h.
constexpr int kNameToken = 258;
constexpr int kStringToken = 261;
constexpr int kOperatorToken = 265;

struct Token {
  int start;
  const char* word;    // a keyword, a name, an operator or punctuation; otherwise empty
  const char* string;  // the value of a string constant; otherwise null

  bool is(std::string_view other) const { return word == other; }
};
using Tokens = std::span<const Token>;

// The scanner and the raw parser hold nothing but memory, so their errors need no subtransaction.
template <class Body>
void ignoring_syntax_errors(Body body) {
  MemoryContext caller = CurrentMemoryContext;
  PG_TRY();
  { body(); }
  PG_CATCH();
  {
    MemoryContextSwitchTo(caller);
    const int category = ERRCODE_TO_CATEGORY(geterrcode());
    if (category != ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION &&
        category != ERRCODE_FEATURE_NOT_SUPPORTED && category != ERRCODE_DATA_EXCEPTION) {
      PG_RE_THROW();
    }
    FlushErrorState();
  }
  PG_END_TRY();
}

// The last token is a semicolon at the end of the text. There are none if the text does not scan.
List* scan(const char* source) {
  core_yy_extra_type extra{};
  core_yyscan_t scanner = scanner_init(source, &extra, &ScanKeywords, ScanKeywordTokens);
  extra.escape_string_warning = false;
  List* tokens = NIL;
  core_YYSTYPE value{};
  int start = 0;
  while (const int code = core_yylex(&value, &start, scanner)) {
    CHECK_FOR_INTERRUPTS();
    const char* word = code < 256                                     ? psprintf("%c", code)
                       : code == kNameToken || code == kOperatorToken ? value.str
                       : code >= ScanKeywordTokens[0]                 ? value.keyword
                                                                      : "";
    tokens = lappend(tokens, make<Token>(start, word, code == kStringToken ? value.str : nullptr));
  }
  scanner_finish(scanner);
  return lappend(tokens, make<Token>(static_cast<int>(strlen(source)), ";", nullptr));
}

void parse(const char* sql, bool is_result, FunctionText& text) {
  List** parsed = make<List*>();
  ignoring_syntax_errors([=] { *parsed = raw_parser(sql, RAW_PARSE_DEFAULT); });
  for (const RawStmt* raw : items<RawStmt>(*parsed)) {
    text.statements.push_back({raw->stmt, is_result && raw == llast(*parsed)});
  }
}

// Parses the text before the last token, less PL/pgSQL's "INTO [STRICT] a, b.c".
void parse_tokens(const char* source, Tokens tokens, bool is_result, FunctionText& text) {
  const int offset = tokens.front().start;
  char* sql = pnstrdup(source + offset, tokens.back().start - offset);
  for (std::size_t i = 1; i + 2 < tokens.size(); ++i) {
    if (!tokens[i].is("into") || tokens[i - 1].is("insert") || tokens[i - 1].is("merge")) continue;
    std::size_t end = std::min(i + (tokens[i + 1].is("strict") ? 3 : 2), tokens.size() - 1);
    while (end + 2 < tokens.size() && (tokens[end].is(",") || tokens[end].is("."))) end += 2;
    std::fill(sql + tokens[i].start - offset, sql + tokens[end].start - offset, ' ');
  }
  parse(sql, is_result, text);
}

// What "EXECUTE ... USING a, b" runs, as far as its strings tell. Whatever is joined to them or
// formatted into them becomes a name, and a parameter becomes the variable that is passed for it.
const char* guess_at(Tokens tokens) {
  const auto passed = std::ranges::find_if(tokens, [](const Token& it) { return it.is("using"); });
  Vector<const char*> parameters;
  for (auto it = passed; it != tokens.end() && !it->is(";"); ++it) {
    if ((it != passed && !it->is(",")) || it[1].is(";")) continue;
    parameters.push_back(it[2].is(",") || it[2].is(";") ? it[1].word : "");
  }
  const bool formats = tokens.front().is("format");
  StringInfo sql = makeStringInfo();
  bool is_joined = false;
  for (auto it = tokens.begin(); it != passed && !(formats && it->is(",")); ++it) {
    if (it->string == nullptr) {
      is_joined |= sql->len > 0 && *it->word != '\0' && !it->is("||");
      continue;
    }
    if (std::exchange(is_joined, false)) appendStringInfoString(sql, "unknown");
    for (const char* c = it->string; *c != '\0'; ++c) {
      const auto number = static_cast<std::size_t>(c[1] - '1');
      if (*c == '$' && number < parameters.size() && *parameters[number] != '\0' &&
          isdigit(static_cast<unsigned char>(c[2])) == 0) {
        appendStringInfoString(sql, quote_identifier(parameters[number]));
        ++c;
      } else if (const char* end = *c == '%' && formats ? strpbrk(c, "IsL") : nullptr) {
        appendStringInfoString(sql, "unknown");
        c = end;
      } else {
        appendStringInfoChar(sql, *c);
      }
    }
  }
  return sql->data;
}

bool is_one_of(const Token& token, std::initializer_list<const char*> words) {
  return std::ranges::any_of(words, [&](const char* word) { return token.is(word); });
}

bool begins_query(const Token& token) {
  return is_one_of(token, {"select", "insert", "update", "delete", "merge", "with", "table",
                           "values", "copy", "("});
}

// `tokens` end in a semicolon. Words such as BEGIN, or IF ... THEN, may stand before the statement.
void add_statement(const char* source, Tokens tokens, FunctionText& text) {
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    if (i > 0 && !is_one_of(tokens[i - 1], {"begin", "then", "else", "loop", ">>"})) continue;
    Tokens rest = tokens.subspan(i);
    if (rest.size() > 4 && rest[0].is("for") && rest[2].is("in") && begins_query(rest[3])) {
      const auto loop = std::find_if(rest.begin() + 3, rest.end() - 1,
                                     [](const Token& it) { return it.is("loop"); });
      parse_tokens(source, {rest.begin() + 3, loop + 1}, false, text);
      continue;
    }
    const bool is_result = rest[0].is("return") && rest[1].is("query");
    rest = rest.subspan(is_result ? 2 : 0);
    if (rest[0].is("execute")) return parse(guess_at(rest.subspan(1)), is_result, text);
    if (begins_query(rest[0]) && (i == 0 || !tokens[i - 1].is(">>"))) {
      return parse_tokens(source, rest, is_result, text);
    }
  }
}

// "name [CONSTANT] [schema.]type ...;"
void add_variable(Tokens tokens, FunctionText& text) {
  if (tokens.size() < 3) return;
  const Tokens type = tokens.subspan(tokens[1].is("constant") ? 2 : 1);
  const bool is_qualified = type.size() > 3 && type[1].is(".");
  if (std::ranges::any_of(type, [](const Token& it) { return it.is("["); })) return;
  text.variables.push_back(
      {tokens[0].word, is_qualified ? type[0].word : nullptr, type[is_qualified ? 2 : 0].word});
}

}  // namespace

FunctionText read_function(const char* source, bool is_plpgsql) {
  FunctionText text;
  if (!is_plpgsql) {
    parse(source, true, text);
    return text;
  }
  List** scanned = make<List*>();
  ignoring_syntax_errors([=] { *scanned = scan(source); });
  Vector<Token> tokens;
  bool is_declaring = false;
  for (const Token* token : items<Token>(*scanned)) {
    tokens.push_back(*token);
    if (token->is("begin")) is_declaring = false;
    if (token->is("declare")) {
      is_declaring = true;
      tokens.clear();
    } else if (token->is(";")) {
      is_declaring ? add_variable(tokens, text) : add_statement(source, tokens, text);
      tokens.clear();
    }
  }
  return text;
}

}  // namespace lss
