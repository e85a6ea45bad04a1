# yaml-language-server: $schema=../purvey.schema.json
# Read when NODE_ENV is "production".
http:
  logRequests: true
  logger:
    level: { $env: LOG_LEVEL, default: info }
