# yaml-language-server: $schema=../purvey.schema.json
http:
  port: { $env: PORT, type: number, default: 3001 }

orm:
  clientUrl: { $env: DATABASE_URL, default: '' }
  dataDir: { $env: DATA_DIR, default: .data }
  schema: sync

accounts:
  cookieSecret: { $env: COOKIE_SECRET, default: '' }

demo:
  password: { $env: DEMO_PASSWORD, default: '' }

translations:
  locales: [en, nl, nl-BE]
  fallback: en
  # Files come after modules, so this source is the last and its rows override every module's texts.
  sources:
    - loader: database
