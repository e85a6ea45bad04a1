# yaml-language-server: $schema=../purvey.schema.json
# Overrides the modules' defaults. Put secrets and settings for one machine in local.yaml, which Git ignores.
greeting:
  audience: world
