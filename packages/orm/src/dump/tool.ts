/** What differs between a server and the embedded database in dumping and importing. */
export interface DumpTool {
  dump(
    args: string[],
    write: (sql: Iterable<string> | AsyncIterable<Buffer>) => Promise<void>,
  ): Promise<void>;
  import(path: string): Promise<void>;
}

// A dump changes session settings, such as the search path. The session outlives it when it is the embedded
// database's or a pooler's, so these two statements go around it.
export const SAVE_SETTINGS = `
  select set_config('purvey.settings', coalesce(json_object_agg(name, current_setting(name))::text, ''), false)
  from pg_settings where source = 'session' and name !~ '^transaction_'`;

export const RESTORE_SETTINGS = `
  do $$ declare saved json := nullif(current_setting('purvey.settings', true), ''); begin
    reset all;
    perform set_config(key, value, false) from json_each_text(saved);
  end $$`;
