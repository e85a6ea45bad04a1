# yaml-language-server: $schema=../purvey.schema.json
mail:
  from: hello@example.com

serviceManager:
  factories:
    users: { class: ../services.ts#Users }
    mailer: { class: ../services.ts#Mailer, inject: [{ setting: mail.from }] }
    welcome: { call: ../services.ts#welcome, inject: [mailer, users] }
