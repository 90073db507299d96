#include "pg/catalog/settings.h"

namespace lss {

bool auto_maintain = true;

Settings Settings::of(const Attachment& attachment) {
  Settings settings;
  if (attachment.trigger == nullptr || attachment.trigger->tgnargs <= 1) return settings;
  const char* automatic = attachment.setting("auto");
  settings.automatic = automatic == nullptr || strcmp(automatic, "off") != 0;
  const char* leakproof_only = attachment.setting("leakproof_only");
  settings.leakproof_only = leakproof_only != nullptr && strcmp(leakproof_only, "off") != 0;
  for (const SettingDefinition& definition : kSettingDefinitions) {
    const char* text = attachment.setting(definition.name);
    if (text == nullptr) continue;
    char* end = nullptr;
    const double number = strtod(text, &end);
    if (end != text && *end == '\0' && definition.allows(number)) {
      settings.*definition.field = number;
    }
  }
  return settings;
}

}  // namespace lss
