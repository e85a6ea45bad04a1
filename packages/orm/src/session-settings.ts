// A dump or a migration may change settings of its session, such as the search path or the role. The session outlives
// it when it is a pool's, a pooler's or the embedded database's, so these two statements go around it.

const CHANGED = `pg_catalog.pg_settings where source = 'session'
  and name not in ('transaction_isolation', 'transaction_read_only', 'transaction_deferrable')`;

export const SAVE_SETTINGS = `
  select set_config('purvey.settings', json_object_agg(name, current_setting(name))::text, false)
  from (select name from ${CHANGED} union values ('session_authorization'), ('role')) as settings`;

// RESET ALL would leave the role, and lose an application's own settings, which pg_settings does not list.
export const RESTORE_SETTINGS = `
  do $$ declare saved json := nullif(current_setting('purvey.settings', true), ''); who text; begin
    foreach who in array array['session_authorization', 'role'] loop
      perform set_config(who, saved ->> who, false) where current_setting(who) <> saved ->> who;
    end loop;
    perform set_config(name, null, false) from ${CHANGED};
    perform set_config(key, value, false) from json_each_text(saved) where key not in ('session_authorization', 'role');
    reset purvey.settings;
  end $$`;
