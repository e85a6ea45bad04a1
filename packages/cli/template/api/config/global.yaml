# yaml-language-server: $schema=../purvey.schema.json
# Put secrets and settings for one machine in local.yaml, which Git ignores.
resources:
  tasks:
    service: Task
    actions: [list, show, create, update, remove]
    fields: [id, title, done]
    filter: [title, done]
    sort: [id, title]

openapi:
  info: { title: Tasks, version: 1.0.0 }

http:
  host: { $env: HOST, default: 127.0.0.1 }
  port: { $env: PORT, default: 3000 }

orm:
  # With a URL, that PostgreSQL server is used. Without one, an embedded database is kept in dataDir.
  clientUrl: { $env: DATABASE_URL, default: '' }
  dataDir: { $env: DATA_DIR, default: .data }
  schema: migrate
  migrations: { path: src/migrations }
