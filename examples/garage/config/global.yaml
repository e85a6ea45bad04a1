# yaml-language-server: $schema=../purvey.schema.json
# Settings for every environment. A git-ignored local.yaml beside this file overrides them.
http:
  host: { $env: HOST, default: 127.0.0.1 }
  port: { $env: PORT, type: number, default: 3000 }
  logger:
    level: { $env: LOG_LEVEL, default: warn }

orm:
  # With a URL the garage uses that PostgreSQL server. Without one it keeps an embedded database in dataDir.
  clientUrl: { $env: DATABASE_URL, default: '' }
  dataDir: { $env: DATA_DIR, default: .data }
  schema: migrate

openapi:
  info: { title: Garage, version: 1.0.0, description: Companies and the cars that they own. }

countries:
  language: en
